"""The search behind ``tune``: candidates proposed by a surrogate model, then raced."""
