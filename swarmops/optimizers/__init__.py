"""One short module per method."""
