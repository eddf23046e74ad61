"""`results.dmc`: the reducers, as methods of an xarray Dataset."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from dmc.errors import DmcError
from dmc.numerics.network_size import TARGET
from dmc.reducers import general, records
from dmc.reducers import quantiles as quantiles_module
from dmc.reducers.labels import (
    Truth,
    Variable,
    assemble,
    inner_dims,
    replicated,
    require_outputs,
    side_by_side,
    true_value,
)
from dmc.reducers.local_degree import choices, wireless
from dmc.text.tables import render

if TYPE_CHECKING:
    import pandas as pd

_CHOSEN = ("best_m", "best_k")


class Reducers:
    """Summaries over replicates, each with its Monte Carlo standard error.

    A reducer returns a Dataset: each figure `x` with `x_mcse`, the `replicates` used, and how many
    `failed` or are `pending`. It is lazy if the results are; `.compute()` reads the store once.
    A `variable` is a name or a DataArray. A `truth` is a number, the name of a variable or of a
    grid parameter, or a DataArray; by default `p_true` for an estimate of p, or else `truth`.

    >>> import xarray as xr
    >>> results = xr.Dataset({"x": ("replicate", [1.0, 2.0, 3.0, 6.0])})
    >>> print(results.dmc.bias("x", truth=2).dmc.table())
         bias
    ---------
    1.0 ± 1.1
    ± is one Monte Carlo standard error. In each row: 4 replicates.
    """

    def __init__(self, results: xr.Dataset) -> None:
        self._results = results

    def mean(self, variable: Variable | None = None) -> xr.Dataset:
        """The `mean`; with no variable, of each one that is a single number."""
        return assemble(self._results, general.describe(self._any(variable), ["mean"]))

    def sd(self, variable: Variable | None = None) -> xr.Dataset:
        """The sample standard deviation `sd`. Its error uses the sample's own kurtosis."""
        return assemble(self._results, general.describe(self._any(variable), ["sd"]))

    def bias(self, variable: Variable | None = None, truth: Truth | None = None) -> xr.Dataset:
        """`bias`: the mean of the variable less the truth."""
        return self._against_truth(["bias"], variable, truth)

    def mse(self, variable: Variable | None = None, truth: Truth | None = None) -> xr.Dataset:
        """The mean squared error `mse`, with the `bias` and the error's sample `variance`.

        With no variable, in a local-degree study: against m, with the best fixed m as `best_m`,
        if the curves were kept, and otherwise for each of its estimators.
        """
        results = self._results
        curves = variable is None or (isinstance(variable, str) and variable == "p_curve")
        if curves and truth is None and "p_curve" in results and "p_true" in results:
            return assemble(results, choices.mse_curve(results), _CHOSEN)
        return self._against_truth(["mse", "bias", "variance"], variable, truth)

    def rmse(self, variable: Variable | None = None, truth: Truth | None = None) -> xr.Dataset:
        """`rmse`: the root of the mean squared error."""
        return self._against_truth(["rmse"], variable, truth)

    def coverage(
        self, low: Variable = "low", high: Variable = "high", truth: Truth | None = None
    ) -> xr.Dataset:
        """`coverage`: how often low <= truth <= high; and the interval's mean `width`."""
        names = require_outputs(self._results)
        for name, end in (("low", low), ("high", high)):
            if isinstance(end, str) and end == name and name not in self._results:
                raise DmcError(
                    f"There is no variable {name!r}; name the interval's ends as low and high "
                    f"(--low, --high), from {', '.join(names)}."
                )
        ends = replicated(self._results, low), replicated(self._results, high)
        if truth is None and "p_true" in self._results:
            truth = "p_true"
        return assemble(self._results, general.coverage(*ends, self._truth(ends[0], truth)))

    def quantiles(
        self,
        variable: Variable | None = None,
        q: float | Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    ) -> xr.Dataset:
        """The exact sample quantiles, as `value` along `quantile`, with bootstrap errors."""
        return assemble(self._results, quantiles_module.quantiles(self._any(variable), q))

    def distribution(self, variable: Variable) -> xr.Dataset:
        """The `share` of each `value` of a whole-number variable, such as `m_oracle`."""
        return assemble(
            self._results, quantiles_module.distribution(replicated(self._results, variable))
        )

    def compare(
        self, variable: Variable, baseline: Variable, truth: Truth | None = None
    ) -> xr.Dataset:
        """A variable against a baseline, paired by replicate.

        The baseline is another variable, or one label of this one (`"ols"`, along `method`).
        With a truth: `mse`, `mse_ratio`, `mse_difference`, and how often the variable is `closer`
        to the truth or `further` from it. With none: `mean`, `ratio`, `difference`, and how often
        it is `lower` or `higher`.
        """
        values = replicated(self._results, variable)
        known = truth is not None or self._estimates_p(values)
        figures = general.compare(
            *general.methods(self._results, values, baseline),
            self._truth(values, truth) if known else None,
        )
        return assemble(self._results, figures)

    def best(self) -> xr.Dataset:
        """`best_m`, the fixed m with the least MSE over graphs, and `mse`'s figures there."""
        return assemble(self._results, choices.best(self._results), _CHOSEN)

    def oracle(self) -> xr.Dataset:
        """The oracle m (`mean_m`, `sd_m`, `median_m`), and its estimate's `mean_p` and `mse`."""
        return assemble(self._results, choices.choice(self._results, "oracle"))

    def mccv(self) -> xr.Dataset:
        """The figures of `oracle`, for the m that cross-validation chose."""
        return assemble(self._results, choices.choice(self._results, "mccv"))

    def relative_error(self) -> xr.Dataset:
        """Each estimator's `mse`; against the empirical one, `mse_ratio`, `closer`, `further`."""
        return assemble(self._results, choices.relative_error(self._results))

    def sizes(self, variable: Variable | None = None, probability: float = TARGET) -> xr.Dataset:
        """The vertices needed for the origin to have a neighbour with this probability.

        Each estimate of p (by default `p_mccv`) gives ceil(ln(1 - probability) / ln(1 - p)).
        `size` and `sd_size` describe the finite ones, and `infinite` is the share of the others.
        """
        results = self._results
        p = choices.require(results, "p_mccv") if variable is None else variable
        figures = wireless.sizes(results, replicated(results, p), probability)
        return assemble(results, figures, ["true_size"])

    def verification(self) -> xr.Dataset:
        """The simulated `probability` of a neighbour at each estimated `size`; its `closed_form`.

        The `basis` of a size is the `mean` over replicates or the `first` replicate, both with
        vertex weights. `replicates` counts networks, and `note` says why a probability is missing.
        The sizes decide what to read, so this reducer computes at once.
        """
        return assemble(self._results, wireless.verification(self._results), ["size"])

    def table(self, format: str = "table") -> str:
        """A reducer's answer as text: "table", "csv", "json", "markdown" or "latex"."""
        if "replicate" not in self._results.dims:
            return render(records.records(self._results), format)
        batches = map(records.as_records, records.replicate_columns(self._results))
        return render([record for batch in batches for record in batch], format)

    def to_pandas(self, *variables: str) -> "pd.DataFrame":
        """A flat DataFrame of a reducer's answer, or of the replicates with their status.

        Of the replicates it takes the named variables, or all but long ones such as curves.
        """
        import pandas as pd

        if "replicate" not in self._results.dims and not variables:
            return pd.DataFrame(records.columns(self._results))
        batches = records.replicate_columns(self._results, variables)
        return pd.concat(map(pd.DataFrame, batches), ignore_index=True)

    def _any(self, variable: Variable | None) -> xr.DataArray:
        """The named values; by default all estimates of p, or all outputs that are one number."""
        results = self._results
        if variable is not None:
            return replicated(results, variable)
        if choices.is_local_degree(results):
            return choices.estimates(results).rename("p_estimate")
        names = require_outputs(results)
        if numbers := [name for name in names if not inner_dims(results, name)]:
            parts = {name: results[name] for name in numbers}
            return side_by_side(parts, "_variable").rename(", ".join(numbers))
        if len(names) > 1:
            raise DmcError(f"No variable is named; give one of {', '.join(names)} (--variable).")
        return results[names[0]]

    def _estimates_p(self, values: xr.DataArray) -> bool:
        return "p_true" in self._results and str(values.name).startswith("p_")

    def _truth(self, values: xr.DataArray, truth: Truth | None) -> xr.DataArray:
        if truth is None and self._estimates_p(values):
            truth = "p_true"
        elif truth is None and "truth" in self._results.variables:
            truth = "truth"
        elif truth is None and choices.is_local_degree(self._results):
            choices.require(self._results, "p_true")
        if truth is None:
            raise DmcError(
                f"No truth is given for {values.name!r}; give a number, or the name of a "
                "variable or a grid parameter, as truth (--truth)."
            )
        return true_value(self._results, truth)

    def _against_truth(
        self, names: list[str], variable: Variable | None, truth: Truth | None
    ) -> xr.Dataset:
        values = self._any(variable)
        return assemble(self._results, general.describe(values, names, self._truth(values, truth)))
