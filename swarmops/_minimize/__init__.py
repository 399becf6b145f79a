"""``minimize``: turns a function, its bounds and its constraints into a problem, and solves it."""
