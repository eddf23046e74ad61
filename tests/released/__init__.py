"""What earlier releases promised: their stores keep growing, and their programs keep running."""
