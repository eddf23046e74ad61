"""The ways in which a table can hold a network: edges, neighbours or a matrix."""
