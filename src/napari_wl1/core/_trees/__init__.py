"""The tree that wavelet coefficients form, and what the paper says about it."""
