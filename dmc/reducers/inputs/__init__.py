"""What a reducer reads: its variables on shared axes, and which of their replicates count."""
