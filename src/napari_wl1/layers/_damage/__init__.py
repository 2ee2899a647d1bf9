"""Masks and simulated noise, as layers."""
