"""Tables with an edge in each row: which columns are the ends, and what the others mean."""
