"""Helpers that know nothing of optimization: argument checks, tables and number types."""
