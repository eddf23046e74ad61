"""Figures and the HTML report.

Each figure is a function that takes results, as `dmc.open` returns them, and returns a
`matplotlib.figure.Figure`.
"""

import lazy_loader

# The names in __init__.pyi are imported on first use, so one figure does not load all the others.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
