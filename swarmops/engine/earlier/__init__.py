"""Evaluations that a run has not made itself: the ``known`` option, and those told to it."""
