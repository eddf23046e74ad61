"""Local features other than the degree: the clustering and the path lengths at a vertex."""
