"""Whole-file access to a folder, a zip file or an object store, and the lease of a run on it."""
