"""Compiled kernels, their vectors and their threads."""
