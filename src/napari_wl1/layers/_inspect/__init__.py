"""Ways to look inside a result: the coefficient tree, plots and the comparison of weightings."""
