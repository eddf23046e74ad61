"""Replicates that run in the caller's own process, and store nothing: replays and forecasts."""
