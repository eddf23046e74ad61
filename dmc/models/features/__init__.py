"""Distributions of the vertices' features (positions) in a random connection model."""
