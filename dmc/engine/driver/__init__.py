"""What runs next: admitting a study to its store, checking that, filling it, and stopping."""
