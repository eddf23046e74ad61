"""The user's code: what it uses, whether it has changed, and how it travels to the workers."""
