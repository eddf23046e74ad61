"""From what a file lists to the network asked for: weights, relations, sides and vertices."""
