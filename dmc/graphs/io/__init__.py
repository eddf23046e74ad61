"""Reads networks and points from files."""
