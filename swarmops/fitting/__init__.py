"""Global curve fits with error bars, of one data set or of very many."""
