"""Runs an optimizer on a problem in this process: the budget, the best solution and the stop."""
