"""The true clustering and path lengths at a model's origin, as means over its graphs."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.reach import aligned, reach_of, shares_by_distance
from dmc.graphs.searches import distances_from
from dmc.numerics.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr


def mean_features(graphs: Iterable[Adjacency]) -> "xr.Dataset":
    """See `Model.local_features`. The origin is vertex 0 of each graph."""
    import xarray as xr

    linked, pairs, reaches = zip(*map(_at_origin, graphs), strict=True)
    reach = np.array(aligned(*reaches))
    within = np.column_stack([reach, np.ones(len(reach))])
    shares = shares_by_distance(reach.mean(axis=0))
    clustering, error = _ratio(np.array(linked), np.array(pairs))
    return xr.Dataset(
        {
            "clustering": clustering,
            "clustering_mcse": error,
            "path_lengths": shares,
            "path_lengths_mcse": ("distance", _error(np.diff(within, prepend=0))),
            "within": ("distance", within.mean(axis=0)),
            "within_mcse": ("distance", _error(within)),
        }
    )


def _at_origin(graph: Adjacency) -> tuple[int, int, Floats]:
    """The linked ordered pairs of the origin's neighbours, all such pairs, and its reach."""
    if graph.vertices < 2:
        raise DmcError("A graph of the model has only the origin; give it another vertex.")
    distances = distances_from(graph, 0)
    neighbours = graph.indices[: graph.indptr[1]]
    rows = [graph.indices[graph.indptr[v] : graph.indptr[v + 1]] for v in neighbours]
    linked = int(np.count_nonzero(distances[np.concatenate(rows)] == 1)) if rows else 0
    return linked, len(rows) * (len(rows) - 1), reach_of(distances)


def _ratio(linked: Floats, pairs: Floats) -> tuple[float, float]:
    """The ratio of the sums, and its error by the delta method."""
    if not pairs.any():
        return math.nan, math.nan
    ratio = linked.sum() / pairs.sum()
    return float(ratio), float(_error(linked - ratio * pairs) / pairs.mean())


def _error(terms: Floats) -> Floats:
    # Shifted, so that a share that never varies has an error of exactly 0.
    return np.asarray((terms - terms[0]).std(axis=0, ddof=1) / math.sqrt(len(terms)))
