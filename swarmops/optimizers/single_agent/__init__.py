"""Methods that move one point: LUS, LICE, PS, HC, SA, GD and GED."""
