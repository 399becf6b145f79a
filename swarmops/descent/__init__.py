"""Local descents, as generators of points. They know their caller only as a ``Context``."""
