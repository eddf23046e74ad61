"""What runs next: planning, dispatching tasks, stopping and progress."""
