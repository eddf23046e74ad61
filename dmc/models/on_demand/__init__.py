"""Samplers that generate only the part of a graph that is read, at a cost that n does not set."""
