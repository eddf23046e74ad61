"""The first trained estimator. Stores depend on its numbers, so they must not change."""
