"""Simulated gaps and noise."""
