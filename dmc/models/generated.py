"""A model given by the user's own graph generator."""

import contextlib
import inspect
import random
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.graphs.adjacency import Adjacency
from dmc.graphs.convert import as_adjacency, find_vertex, name_order, reordered, vertex_attributes
from dmc.graphs.rows import Rows, rows_of
from dmc.kernels.streams import draw_key
from dmc.models.features.base import brief
from dmc.models.model import Draw, Model
from dmc.tags import stored_as

_global_state = threading.RLock()


@stored_as("Generated", {"generator": "generator", "p": "p", "origin": "origin"})
@dataclass(frozen=True)
class Generated(Model):
    """A model whose graphs come from your own function.

    While the function runs, the global states of `random` (which igraph and networkx draw from) and
    `numpy.random` are seeded from the replicate. So it needs no seeding of its own.

    Parameters
    ----------
    generator
        Returns a new graph: igraph, networkx, SciPy or NumPy. If it needs an argument, it is called
        with a NumPy Generator.
    p
        The true chance that the origin links to one other vertex. Without it, a study stores no
        `p_true` and no oracle.
    origin
        The origin's name or index.

    Raises
    ------
    DmcError
        If `generator` needs more than one argument, or gives two different graphs for one seed.

    Examples
    --------
    >>> import igraph
    >>> model = dmc.models.Generated(lambda: igraph.Graph.Erdos_Renyi(n=101, p=0.1), p=0.1)
    >>> model.sample(1).get_edgelist() == model.sample(1).get_edgelist()
    True
    """

    generator: Callable[..., Any]
    _: KW_ONLY
    p: float | None = None
    origin: Any = 0

    def __post_init__(self) -> None:
        if not callable(self.generator):
            raise DmcError(
                f"generator is {brief(self.generator)}; give a function that returns a new graph, "
                "such as lambda: networkx.gnp_random_graph(101, 0.1)."
            )
        if self.p is not None:
            if not isinstance(self.p, Real) or not 0 <= self.p <= 1:
                raise DmcError(f"p is {self.p!r}; give a chance from 0 to 1, or None if unknown.")
            self._set(p=float(self.p))
        if len(self._parameters) > 1:
            names = ", ".join(parameter.name for parameter in self._parameters)
            raise DmcError(
                f"generator needs the arguments {names}; fix all but a NumPy "
                "Generator, as in lambda rng: networkx.gnp_random_graph(101, 0.1, seed=rng)."
            )

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        """Those that the generator needs a value for."""
        try:
            parameters = inspect.signature(self.generator).parameters.values()
        except (TypeError, ValueError):
            return []
        return [
            parameter
            for at, parameter in enumerate(parameters)
            if (parameter.default is parameter.empty or (parameter.name, at) == ("rng", 0))
            and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        ]

    def _check_size(self, m_max: int | None) -> None:
        """Nothing is known of a graph before it is generated."""

    def _draw(self, rng: np.random.Generator) -> Draw:
        key = draw_key(rng)
        draw = self._generate(key)
        if not getattr(self, "_repeats", False):
            first, second = draw.adjacency(), self._generate(key).adjacency()
            if not all(map(np.array_equal, vars(first).values(), vars(second).values())):
                raise DmcError(
                    "The generator gave two different graphs for one seed; let it draw from its "
                    "argument (lambda rng: ...) or from `random`, not from a Generator of its own."
                )
            self._set(_repeats=True)
        return draw

    def _generate(self, key: int) -> Draw:
        with seeded_globals(key):
            rng = np.random.default_rng(key)
            if not self._parameters:
                graph = self.generator()
            elif self._parameters[0].kind is inspect.Parameter.KEYWORD_ONLY:
                graph = self.generator(**{self._parameters[0].name: rng})
            else:
                graph = self.generator(rng)
        return _GivenDraw(graph, self.origin)


@contextlib.contextmanager
def seeded_globals(key: int) -> Iterator[None]:
    """Seed the global random states, keep other replicates away from them, and restore them."""
    with _global_state:
        python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(key)
        # A third word, or this would be the very stream that `random` has just been given.
        np.random.seed([key & 0xFFFFFFFF, key >> 32, 1])  # noqa: NPY002
        if "igraph" in sys.modules:
            sys.modules["igraph"].set_random_number_generator(random)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


def _is_matrix(rows: list[Any]) -> bool:
    # Imported here, so that a worker does not load the file readers when it starts.
    from dmc.graphs.io.objects import is_matrix
    from dmc.graphs.io.request import Request

    return is_matrix(rows, Request())


class _GivenDraw(Draw):
    """A user's graph, renumbered so that the origin is vertex 0."""

    origin = 0

    def __init__(self, graph: Any, origin: Any) -> None:
        if isinstance(graph, list) and not _is_matrix(graph):
            raise DmcError(
                f"The generator returned {brief(graph)}, which is not a matrix. A list of edges "
                "leaves out the isolated vertices; return igraph.Graph(vertices, edges) instead."
            )
        adjacency, names = as_adjacency(graph)
        index = find_vertex(origin, names, adjacency.vertices)
        # By name, as a networkx graph that is built from a set has another order in each process.
        order = np.arange(adjacency.vertices) if names is None else name_order(names)
        self._order = np.concatenate([[index], order[order != index]])
        self._graph, self.vertices = graph, adjacency.vertices
        self._adjacency = reordered(adjacency, self._order)

    def rows(self, nearest: int) -> Rows:
        return rows_of(self._adjacency)

    def adjacency(self) -> Adjacency:
        return self._adjacency

    def attributes(self) -> dict[str, list[Any]]:
        return {
            name: [values[vertex] for vertex in self._order]
            for name, values in vertex_attributes(self._graph).items()
        }
