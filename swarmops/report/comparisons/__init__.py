"""``compare``: ranks methods on problems, with tests of significance."""
