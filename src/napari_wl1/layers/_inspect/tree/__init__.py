"""Views of an image's wavelet coefficients and their tree, as layers beside it."""
