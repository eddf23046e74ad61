"""What `dmc.estimate` returns: one estimate, or a sequence of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

from dmc.estimators.estimate.columns import chance_isolated, columns_of
from dmc.estimators.estimate.fitting import Columns, EstimateArrays
from dmc.estimators.estimate.inputs import EstimateInputs
from dmc.estimators.estimate.settings import Settings, checked_probability
from dmc.estimators.estimate.text import as_html, as_text, describe, meaning, rounded_rows
from dmc.numerics.network_size import TARGET, estimated_size
from dmc.text.tables import render

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Estimate:
    """The estimated chance p that a vertex links to any one of n others, and what follows from it.

    Attributes
    ----------
    origin
        The vertex's name, or its index if it has none; "(probe)" for a probe.
    method : str
        The method that was used.
    n : int
        How many vertices the origin could link to.
    degree : int
        How many it does link to.
    p : float
        The estimate.
    interval : tuple of float
        A confidence interval for p, at the `level` that was asked for.
    details : dict
        What the method chose. `p_pool` is the likely p of such a vertex, and `pool_weight` is
        its share in the estimate. MCCV gives `m` (or `k`) and `weights`. A probe at a position adds
        `p_positions`, its mean chance of a link. A crawl adds `explored`, a count of vertices, and
        `radius`, the distance up to which degrees were used, or for MCCV `m_reached`.

    Examples
    --------
    >>> import igraph
    >>> result = dmc.estimate(igraph.Graph.Famous("Zachary"), 5, method="empirical")
    >>> result.degree, result.n, round(result.p, 3)
    (4, 33, 0.121)
    >>> round(float(result.distribution.pmf(4)), 3)
    0.208
    """

    origin: Any
    method: str
    n: int
    degree: int
    p: float
    interval: tuple[float, float]
    details: dict[str, Any] = field(hash=False)
    _results: "Estimates" = field(compare=False)
    _row: int = field(compare=False)

    @property
    def level(self) -> float:
        """The confidence level of `interval`."""
        return self._results._settings.level

    @property
    def p_empirical(self) -> float:
        """The origin's degree over n."""
        return self.degree / self.n

    @property
    def expected_degree(self) -> float:
        """The mean of the local degree distribution, n times p."""
        return self.n * self.p

    @property
    def p_isolated(self) -> float:
        """The chance that the origin has no neighbour among n vertices, ``(1 - p) ** n``."""
        return float(chance_isolated(self.p, self.n))

    @property
    def distribution(self) -> Any:
        """The local degree distribution, Binomial(n, p), as a frozen SciPy distribution."""
        from scipy.stats import binom

        return binom(self.n, self.p)

    @property
    def predictive(self) -> Any:
        """The distribution of the degree with the uncertainty about p: a frozen beta-binomial.

        For MCCV and the empirical method it rests on the origin's degree and Jeffreys' prior.
        """
        from scipy.stats import betabinom

        fit = self._results._found.fit
        return betabinom(self.n, fit.alpha[self._row], fit.beta[self._row])

    def size(self, probability: float = TARGET) -> float:
        """Find how many other vertices the origin needs in order to have a neighbour.

        This is the least whole number s with ``1 - (1 - p) ** s >= probability``, as in the paper's
        example of a wireless network.

        Parameters
        ----------
        probability : float, default 0.9
            The chance with which the origin is to have at least one neighbour.

        Returns
        -------
        int or float
            The number of vertices, or infinity if p is 0.

        Raises
        ------
        DmcError
            If `probability` is not between 0 and 1.

        Examples
        --------
        >>> import igraph
        >>> dmc.estimate(igraph.Graph.Famous("Zachary"), 5, method="empirical").size(0.99)
        36
        """
        size = float(estimated_size(self.p, checked_probability(probability)))
        return int(size) if math.isfinite(size) else size

    def __repr__(self) -> str:
        return as_text(meaning(self), describe(self, TARGET))

    def _repr_html_(self) -> str:
        return as_html(meaning(self), describe(self, TARGET))


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Sequence[Estimate]):
    """A sequence with one `Estimate` for each origin, which can also be a table.

    Examples
    --------
    >>> import igraph
    >>> results = dmc.estimate(igraph.Graph.Famous("Zachary"), [0, 5])
    >>> [result.degree for result in results]
    [16, 4]
    """

    # There may be millions of origins, so each Estimate is made from these when it is asked for.
    _inputs: EstimateInputs
    _settings: Settings
    _found: EstimateArrays

    def __len__(self) -> int:
        return len(self._inputs.origins)

    @overload
    def __getitem__(self, row: int) -> Estimate: ...
    @overload
    def __getitem__(self, row: slice) -> list[Estimate]: ...
    def __getitem__(self, row: int | slice) -> Estimate | list[Estimate]:
        if isinstance(row, slice):
            return [self[index] for index in range(len(self))[row]]
        found, fit = self._found, self._found.fit
        return Estimate(
            self._inputs.name_of(int(self._inputs.origins[row])),
            self._settings.method,
            int(found.n[row]),
            int(found.degree[row]),
            float(fit.p[row]),
            (float(fit.low[row]), float(fit.high[row])),
            {key: column[row] for key, column in found.details.items()},
            self,
            row,
        )

    def to_pandas(self, probability: float = TARGET) -> "pd.DataFrame":
        """Make a table with a row for each origin.

        Parameters
        ----------
        probability : float, default 0.9
            The chance of a neighbour that the column `size` must give, as in `Estimate.size`.

        Returns
        -------
        pandas.DataFrame
            Indexed by origin. The columns are the attributes and details of an `Estimate`, with
            the interval as `low` and `high`. If the names are a file's labels, `id` has its ids.

        Raises
        ------
        DmcError
            If `probability` is not between 0 and 1.

        Examples
        --------
        >>> import igraph
        >>> table = dmc.estimate(igraph.Graph.Famous("Zachary")).to_pandas()
        >>> table.nlargest(2, "p").index.tolist()
        [33, 0]
        """
        import pandas as pd

        columns = self._columns(checked_probability(probability))
        if self._inputs.network.ids is not None:
            columns["id"] = self._ids()
        return pd.DataFrame(columns).set_index("origin")

    def __repr__(self) -> str:
        table = render(rounded_rows(self._columns(TARGET), _ROWS_SHOWN))
        more = f"\n... {len(self):,} origins in all; see .to_pandas()"
        return table + more if len(self) > _ROWS_SHOWN else table

    def _repr_html_(self) -> str:
        return str(self.to_pandas().to_html(max_rows=_ROWS_SHOWN, float_format="{:.4g}".format))

    def _columns(self, probability: float) -> Columns:
        return columns_of(self._inputs, self._found, probability)

    def _ids(self) -> list[Any]:
        return list(map(self._inputs.id_of, self._inputs.origins.tolist()))
