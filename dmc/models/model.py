"""What every model of a random graph offers."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from dmc.errors import DmcError, whole_number
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import to_igraph
from dmc.graphs.rows import Rows, suits_bits
from dmc.models.local_features import mean_features

if TYPE_CHECKING:
    import xarray as xr

MAX_N = 10**12
MAX_WHOLE_N = 20_000_000  # A larger graph is always generated on demand.
MAX_LINKS = 200_000_000  # Each direction of an edge counts: 0.8 GB as sparse rows.


class Draw(ABC):
    """One random graph, fixed by its random numbers but generated only as far as it is read."""

    vertices: int
    origin: int  # Its number in `rows`, which may order the vertices differently from `adjacency`.

    @abstractmethod
    def rows(self, nearest: int) -> Rows:
        """The rows of at least the `nearest` vertices to the origin, or of all that it reaches."""

    @abstractmethod
    def adjacency(self) -> Adjacency:
        """The whole graph, with the origin as vertex 0."""

    @abstractmethod
    def attributes(self) -> dict[str, list[Any]]:
        """What is known of each vertex of `adjacency`."""

    def graph(self) -> Any:
        """The whole graph in igraph, with its vertex attributes."""
        return to_igraph(self.adjacency(), **self.attributes())


class Model(ABC):
    """A random graph with an origin. Its dataclass fields are its settings."""

    p: float | None
    on_demand = False

    def sample(self, rng: np.random.Generator | int | None = None) -> Any:
        """Draw one whole graph.

        Parameters
        ----------
        rng
            A NumPy Generator, or a seed. By default the graph is different each time.

        Returns
        -------
        igraph.Graph
            Vertex 0 is the origin. The vertices of an RCM have the attribute `position`, and those
            of an SBM have `block`.

        Raises
        ------
        DmcError
            If the graph is too large to hold, or the model generates its graphs on demand.
        """
        self._check_size(None)
        return self._draw(np.random.default_rng(rng)).graph()

    def local_features(
        self, graphs: int = 1000, rng: np.random.Generator | int | None = 0
    ) -> "xr.Dataset":
        """The true values of what `dmc.clustering` and `dmc.path_lengths` estimate at the origin.

        The clustering is the expected number of linked pairs of neighbours over the expected number
        of pairs. It is exact in an SBM. The rest are means over sampled graphs.

        Parameters
        ----------
        graphs
            How many graphs to sample. Four times as many halve the errors.
        rng
            A NumPy Generator, or a seed.

        Returns
        -------
        xarray.Dataset
            `clustering`, which is NaN if the origin never has two neighbours. Along `distance`
            (1, 2, ... and infinity): `path_lengths`, the share of the other vertices at that
            distance, and `within`, the share at that distance or less. Each `x` has its Monte Carlo
            error in `x_mcse`.

        Examples
        --------
        >>> true = dmc.models.SBM([30], [[0.2]]).local_features()
        >>> round(float(true["clustering"]), 6), round(float(true["within"].sel(distance=2)), 1)
        (0.2, 0.7)
        """
        count, generator = whole_number("graphs", graphs, 2), np.random.default_rng(rng)
        self._check_size(None)
        true = mean_features(self._draw(generator).adjacency() for _ in range(count))
        exact = self._exact_clustering()
        return true if exact is None else true.assign(clustering=exact, clustering_mcse=0.0)

    def _exact_clustering(self) -> float | None:
        """None where there is no closed form."""
        return None

    @abstractmethod
    def _draw(self, rng: np.random.Generator) -> Draw: ...

    @abstractmethod
    def _check_size(self, m_max: int | None) -> None:
        """Refuse a graph that is too big to generate as far as position `m_max`, or whole."""

    def _set(self, **settings: object) -> None:
        for name, value in settings.items():
            object.__setattr__(self, name, value)


def checked_flag(name: str, value: object) -> bool:
    """Return `value` as a bool, or say what `name` must be."""
    if not isinstance(value, bool | np.bool_):
        raise DmcError(f"{name} is {value!r}; give True or False.")
    return bool(value)


def vertex_count(name: str, value: object, minimum: int) -> int:
    """Return `value` as an int. People write a large count as a float, such as 1e9."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return whole_number(name, value, minimum)


def is_on_demand(asked: object, n: int) -> bool:
    """Whether a model with `n` vertices besides the origin generates its graphs on demand."""
    if n > MAX_N:
        raise DmcError(
            f"n is {n:,}; the limit is {MAX_N:,} vertices besides the origin, so give fewer."
        )
    return checked_flag("on_demand", asked) or n > MAX_WHOLE_N


def on_demand_refusal(n: int, problem: str) -> DmcError:
    """The error for something that the on-demand sampler cannot do, with why it is in use."""
    if n > MAX_WHOLE_N:
        cause = f"n is {n:,}, past the limit of {MAX_WHOLE_N:,} for a whole graph, so the graph"
        remedy = "Otherwise use fewer vertices."
    else:
        cause, remedy = "With on_demand=True the graph", "Otherwise leave out on_demand."
    return DmcError(f"{cause} is generated on demand; but {problem}. {remedy}")


def no_whole_graph(n: int) -> DmcError:
    """The error for reading all of a graph that is generated on demand."""
    return on_demand_refusal(
        n,
        "this needs all of it. A local-degree study reads only the origin's surroundings if it "
        "sets m_max, and has no estimators besides 'empirical' and 'mccv'",
    )


def rows_needed(vertices: int, mean_degree: float, m_max: int | None) -> float:
    """Roughly how many rows are read: the shell that holds position `m_max` is listed whole."""
    return vertices if m_max is None else min(vertices, (m_max + 1) * (mean_degree + 1))


def check_links(vertices: int, mean_degree: float, m_max: int | None) -> None:
    """Refuse a graph that needs too many links to search as far as position `m_max`, or whole."""
    links = rows_needed(vertices, mean_degree, m_max) * mean_degree
    if links > MAX_LINKS:
        most = math.sqrt(MAX_LINKS * vertices / mean_degree)
        cap = "set m_max" if m_max is None else "lower m_max, or give the model on_demand=True"
        raise DmcError(
            f"n is {vertices - 1:,}, too many vertices for a model this dense: a graph needs "
            f"about {links:.2g} links, and the limit is {MAX_LINKS:,}. Use up to about "
            f"{float(f'{most:.2g}'):,.0f} vertices or a sparser model, or {cap}."
        )


def whole_as_bits(vertices: int, mean_degree: float, nearest: int) -> bool:
    """Whether bit rows for the whole graph beat sparse rows for the `nearest` vertices."""
    return suits_bits(vertices, mean_degree) and 4 * nearest + 2048 >= vertices
