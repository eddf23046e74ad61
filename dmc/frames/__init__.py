"""Long tables of replicates, from R, Stata or anywhere else, as results that reducers take."""
