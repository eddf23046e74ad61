"""Estimators that borrow from other vertices' degrees, and their intervals."""
