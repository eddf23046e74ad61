"""Whole-file access to a folder or an object store, and the lease of a run on it."""
