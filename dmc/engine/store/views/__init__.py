"""What users see of a store: its Dataset, its status and its problems."""
