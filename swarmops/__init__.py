"""Black-box optimization and meta-optimization."""
