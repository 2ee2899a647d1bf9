"""Planes that are too large to solve whole."""
