"""Averages of other vertices' degrees, called pools, between which the trained rules choose."""
