"""Distributed Monte Carlo studies, and local degree distributions of networks.

The public interface is `__all__` of `dmc`, `dmc.models` and `dmc.report`. All else is private.
"""

import lazy_loader

from dmc.registration import register_accessor

__version__ = "0.2.0"

# The names in __init__.pyi are imported on first use, so `dmc --help` and workers start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_accessor()
