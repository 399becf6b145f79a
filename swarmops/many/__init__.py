"""``optimize_many``: solves a list of problems, of which each makes the next ones cheaper."""
