"""Cuts the data into planes and tiles, hands each to its method, and gathers the results."""
