"""Plots of convergence, landscapes, swarms and tunings. They need matplotlib."""
