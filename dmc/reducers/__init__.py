"""Summaries of stored arrays, with Monte Carlo errors. Start at accessor.py: `results.dmc`."""
