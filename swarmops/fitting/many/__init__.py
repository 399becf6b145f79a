"""``fit_many``: reading a stack of data sets, and fitting it block by block."""
