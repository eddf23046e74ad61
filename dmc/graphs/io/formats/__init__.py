"""One reader for each graph format that has a specification."""
