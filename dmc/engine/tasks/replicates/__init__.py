"""What happens inside a child process: running replicates, and checking that they repeat."""
