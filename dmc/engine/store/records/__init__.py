"""What a store says about itself: its manifest, and the zarr metadata derived from it."""
