"""Support for compiled (numba) kernels: their cache, bit sets and random streams."""
