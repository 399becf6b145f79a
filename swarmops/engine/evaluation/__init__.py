"""Evaluates points: calls the user's functions, checks the answers and pre-empts losers."""
