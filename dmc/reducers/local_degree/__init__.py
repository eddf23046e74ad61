"""Reducers that know the variables of a local-degree study."""
