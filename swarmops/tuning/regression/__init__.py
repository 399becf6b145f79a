"""The search behind ``tune`` for many parameters, for choices, and on fresh instances."""
