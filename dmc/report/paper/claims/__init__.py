"""The paper's claims, each set beside what a built-in study measures."""
