"""Plots that compare the estimators of a simulation study."""
