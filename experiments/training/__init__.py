"""Fits the default estimator's weighting rule. `make train` runs it; it is not in the wheel."""
