"""What to run: the Study, its random streams, its outputs and its identity."""
