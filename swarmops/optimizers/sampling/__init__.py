"""Methods that learn nothing from what they find: random sampling, grids and landscapes."""
