"""Computing what a store lacks: cutting it into tasks, sending those, and merging the results."""
