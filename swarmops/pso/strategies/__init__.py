"""The exchangeable parts of a PSO, one module for each kind."""
