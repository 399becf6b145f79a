"""Non-adaptive methods: random sampling, grids and landscapes."""
