"""What a worker does: run replicates, and write their blocks."""
