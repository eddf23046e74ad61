"""The figure of one estimate on a user's network."""
