"""What `dmc.clustering` and `dmc.path_lengths` return."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dmc.text.tables import printable, render

if TYPE_CHECKING:
    import xarray as xr

_DISTANCES_SHOWN = 12


@dataclass(frozen=True, repr=False)
class Clustering:
    """The estimated chance that two neighbours of a vertex are linked.

    Attributes
    ----------
    origin
        The vertex's name, or its index if it has none.
    degree
        Its number of neighbours.
    value
        The estimate.
    empirical
        The share of its pairs of neighbours that are linked. With fewer than two neighbours, it is
        the whole graph's transitivity.
    neighbourhood
        The clustering of the vertices within `radius`, towards which `value` was moved.
    radius
        The neighbourhood's radius in steps, or infinity for the whole graph.

    Examples
    --------
    >>> import igraph
    >>> result = dmc.clustering(igraph.Graph.Famous("Zachary"), 0)
    >>> result.degree, result.empirical
    (16, 0.15)
    """

    origin: Any
    degree: int
    value: float
    empirical: float
    neighbourhood: float
    radius: float

    def __repr__(self) -> str:
        source = "its own pairs of neighbours" if self.degree > 1 else "the graph's transitivity"
        return (
            f"Clustering at {printable(self.origin)} (degree {self.degree:,}): {self.value:.3g}\n"
            f"Empirical: {self.empirical:.3g}, from {source}\n"
            f"Neighbourhood: {self.neighbourhood:.3g}, from {_in_words(self.radius)}"
        )


@dataclass(frozen=True, repr=False, eq=False)
class PathLengths:
    """The estimated chance that another vertex lies at each distance from a vertex.

    Attributes
    ----------
    origin
        The vertex's name, or its index if it has none.
    degree
        Its number of neighbours.
    value
        The estimate: an `xarray.DataArray` of shares that sum to 1, along `distance`. The distances
        are 1, 2, ... and last infinity, for the vertices that cannot be reached.
    empirical
        The shares that one search from the origin finds, at the same distances.
    radius
        The radius of the neighbourhood that was used, or infinity for the whole graph.

    Examples
    --------
    >>> import igraph
    >>> result = dmc.path_lengths(igraph.Graph.Ring(5), 0)
    >>> result.empirical.sel(distance=[1, 2, float("inf")]).values.tolist()
    [0.5, 0.5, 0.0]
    """

    origin: Any
    degree: int
    value: "xr.DataArray"
    empirical: "xr.DataArray"
    radius: float

    def __repr__(self) -> str:
        labels = [f"{distance:.0f}" for distance in self.value["distance"].values[:-1]]
        columns = {"value": self.value.values.tolist(), "empirical": self.empirical.values.tolist()}
        if len(labels) > _DISTANCES_SHOWN:
            last = _DISTANCES_SHOWN - 1
            labels[last:] = [f"{labels[last]} to {labels[-1]}"]
            for shares in columns.values():
                shares[last:-1] = [sum(shares[last:-1])]
        rows = [
            {"distance": label} | {name: f"{shares[row]:.3g}" for name, shares in columns.items()}
            for row, label in enumerate([*labels, "unreachable"])
        ]
        return (
            f"Path lengths from {printable(self.origin)} (degree {self.degree:,}), as shares of "
            f"the other vertices\n{render(rows)}\nNeighbourhood: {_in_words(self.radius)}"
        )


def _in_words(radius: float) -> str:
    if math.isinf(radius):
        return "the whole graph"
    return f"the vertices within {radius:,.0f} {'step' if radius == 1 else 'steps'}"
