"""What is on disk: chunks, the manifest, and reading them back."""
