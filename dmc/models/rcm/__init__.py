"""The random connection model: its links, and its true p."""
