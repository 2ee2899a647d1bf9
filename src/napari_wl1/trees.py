"""The tree of wavelet coefficients: its closed sets, random signals on them, and the samples their recovery needs."""

from .core._trees.complexity import k_tree, theta, tree_norm
from .core._trees.signals import random_closed_tree, random_signal
from .core._trees.tree import Tree

__all__ = ["Tree", "k_tree", "random_closed_tree", "random_signal", "theta", "tree_norm"]
