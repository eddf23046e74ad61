"""Answers and replicates as flat rows, and excerpts that are short enough to show."""
