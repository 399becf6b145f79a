"""Meta-optimization: finding the parameters with which an optimizer does best."""
