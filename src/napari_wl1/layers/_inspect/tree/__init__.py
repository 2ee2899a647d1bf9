"""Figures of an image's wavelet coefficients and their tree, as a layer beside it."""
