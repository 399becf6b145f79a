"""Finds the problems, methods and strategies that a command line names."""
