"""Tuning the parameters of one optimizer with another."""
