"""What `dmc.estimate` returns: one estimate, or a sequence of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from dmc.estimators.estimate.columns import (
    EstimateArrays,
    EstimateInputs,
    chance_isolated,
    checked_probability,
    figures,
)
from dmc.estimators.estimate.text import as_html, as_text, describe, rounded_rows
from dmc.numerics.network_size import TARGET, estimated_size
from dmc.text.tables import render

_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Estimate:
    """The chance p that `origin` links to any one of the n other vertices, and what follows.

    `interval` is a 95% interval for p. `details` holds what the method chose: `m` (or `k`) and
    `weights` for MCCV, `p_pool` and `pool_weight` for the pooled method. For a probe at a position
    it also has `p_positions`, the mean of the connection function over the vertices.
    """

    origin: Any
    method: str
    n: int
    degree: int
    p: float
    interval: tuple[float, float]
    details: dict[str, Any] = field(hash=False)
    _beta: tuple[float, float] = field(compare=False)
    _question: EstimateInputs = field(compare=False)
    _vertex: int = field(compare=False)

    @property
    def p_empirical(self) -> float:
        """The origin's degree over n."""
        return self.degree / self.n

    @property
    def expected_degree(self) -> float:
        return self.n * self.p

    @property
    def p_isolated(self) -> float:
        """The chance that the origin has no neighbour among n vertices."""
        return float(chance_isolated(self.p, self.n))

    @property
    def distribution(self) -> Any:
        """The local degree distribution, Binomial(n, p), as a frozen SciPy distribution."""
        from scipy.stats import binom

        return binom(self.n, self.p)

    @property
    def predictive(self) -> Any:
        """The same with the uncertainty about p carried in: a frozen beta-binomial.

        For MCCV and the empirical method it rests on the origin's degree and Jeffreys' prior.
        """
        from scipy.stats import betabinom

        return betabinom(self.n, *self._beta)

    def size(self, probability: float = TARGET) -> float:
        """How many other vertices give the origin a neighbour with `probability`; inf if p is 0."""
        size = float(estimated_size(self.p, checked_probability(probability)))
        return int(size) if math.isfinite(size) else size

    def __repr__(self) -> str:
        return as_text(describe(self, TARGET))

    def _repr_html_(self) -> str:
        return as_html(describe(self, TARGET))


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Sequence[Estimate]):
    """One `Estimate` for each origin. Each is made when asked for, as there may be millions."""

    _question: EstimateInputs
    _found: EstimateArrays

    def __len__(self) -> int:
        return len(self._question.origins)

    @overload
    def __getitem__(self, row: int) -> Estimate: ...
    @overload
    def __getitem__(self, row: slice) -> list[Estimate]: ...
    def __getitem__(self, row: int | slice) -> Estimate | list[Estimate]:
        if isinstance(row, slice):
            return [self[place] for place in range(len(self))[row]]
        question, found = self._question, self._found
        vertex = int(question.origins[row])
        return Estimate(
            question.name_of(vertex),
            question.method,
            question.n,
            int(found.degree[row]),
            float(found.p[row]),
            (float(found.low[row]), float(found.high[row])),
            {key: column[row] for key, column in found.details.items()},
            (float(found.alpha[row]), float(found.beta[row])),
            question,
            vertex,
        )

    def to_pandas(self, probability: float = TARGET) -> Any:
        """A DataFrame with a row for each origin. `size` gives a neighbour with `probability`."""
        import pandas as pd

        columns = figures(self._question, self._found, checked_probability(probability))
        return pd.DataFrame(columns).set_index("origin")

    def __repr__(self) -> str:
        rows = rounded_rows(figures(self._question, self._found, TARGET), _SHOWN)
        more = f"\n... {len(self):,} origins in all; see .to_pandas()" if len(self) > _SHOWN else ""
        return render(rows) + more

    def _repr_html_(self) -> str:
        return str(self.to_pandas().to_html(max_rows=_SHOWN, float_format="{:.4g}".format))
