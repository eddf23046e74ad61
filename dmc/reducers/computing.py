"""How reducers compute what is lazy."""

import sys
from typing import Any, TypeVar

import dask.config
import dask.threaded
import xarray as xr

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def scheduler_option() -> dict[str, Any]:
    """Dask would spend 0.3 s on importing `distributed`, only to find that there is no client."""
    may_have_own = "distributed" in sys.modules or dask.config.get("scheduler", None)
    return {} if may_have_own else {"scheduler": dask.threaded.get}


def computed(data: Labelled) -> Labelled:
    """A copy with its values in memory."""
    return data.compute(**scheduler_option())
