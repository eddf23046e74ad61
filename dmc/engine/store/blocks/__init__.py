"""The replicates themselves: blocks of zarr chunks, their notes, and segments yet to be merged."""
