"""Models of a fitness, fitted to the points so far."""
