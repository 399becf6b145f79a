"""Comparisons of methods, and plots."""
