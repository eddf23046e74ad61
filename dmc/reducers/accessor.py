"""`results.dmc`: the reducers, as methods of an xarray Dataset."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from dmc.errors import DmcError
from dmc.numerics.states import ESTIMATOR_STATUS, STATUS
from dmc.reducers.answers import assemble
from dmc.reducers.inputs import run_log
from dmc.reducers.inputs.axes import paired, uncrossed
from dmc.reducers.inputs.inference import inference, pvalues, tested
from dmc.reducers.inputs.status import all_succeeded, as_stored, keep_only, only_done
from dmc.reducers.inputs.variables import (
    Baseline,
    Truth,
    Variable,
    baseline_position,
    look_up,
    names_a_variable,
    numeric_outputs,
    own_dims,
    replicated,
    require_outputs,
    side_by_side,
    true_value,
    without_selected_labels,
)
from dmc.reducers.local_degree import choices
from dmc.reducers.local_degree.accessor import LocalDegreeReducers
from dmc.reducers.statistics import general, performance
from dmc.reducers.statistics.quantiles import distribution, probabilities, quantiles
from dmc.reducers.tables import records
from dmc.text.tables import render

if TYPE_CHECKING:
    import pandas as pd


class Reducers(LocalDegreeReducers):
    """Summaries over replicates, each with its Monte Carlo standard error.

    These are the methods of `results.dmc`. A reducer returns a Dataset over the grid and the
    variable's own dimensions. It holds each statistic `x` with its error `x_mcse`, the number of
    `replicates` used, and how many `failed` or are `pending`. With estimators these are counted
    for each one, and `others_failed` counts the replicates that it finished and another did not.

    The summary of a small store is computed at once. That of a large one is lazy, and `.compute()`
    reads the store in bounded memory.

    Parameters
    ----------
    results : xarray.Dataset
        What `dmc.run`, `dmc.open` or `dmc.from_frame` returns, or a selection of it.

    Examples
    --------
    >>> import xarray as xr
    >>> results = xr.Dataset({"x": ("replicate", [1.0, 2.0, 3.0, 6.0])})
    >>> results.dmc.bias("x", truth=2)
         bias
    ---------
    1.0 ± 1.1
    ± is one Monte Carlo standard error. In each row: 4 replicates.
    """

    def performance(
        self,
        variable: Variable | None = None,
        truth: "Truth | None" = None,
        *,
        se: Variable | None = None,
        df: Variable | float | None = None,
        low: Variable | None = None,
        high: Variable | None = None,
        pvalue: Variable | None = None,
        baseline: Baseline | None = None,
        level: float = 0.95,
        null: float = 0.0,
    ) -> xr.Dataset:
        r"""The performance measures of a simulation study, as far as the inputs allow.

        The measures are those of Morris, White and Crowther (2019), Statistics in Medicine 38,
        2074-2102. With estimates :math:`x` of a truth :math:`\theta`, they are:

        - `mean`, and `empirical_se`, the sample standard deviation :math:`S` of :math:`x`;
        - with a truth: `bias`, `relative_bias` (the bias over :math:`\theta`), `mse` and `rmse`;
        - with standard errors: `model_se`, the root of their mean square, and `se_error`, which is
          `model_se` over :math:`S`, less 1;
        - with a baseline: `precision_gain`, the baseline's variance over :math:`S^2`, less 1;
        - with standard errors or limits: `coverage` of :math:`\theta`, `centred_coverage` of the
          mean estimate, and the mean `width`;
        - with any of those or p-values: `rejection`, the share of tests that reject `null`.

        Each measure uses the replicates that have its inputs, so a missing value is never an
        outcome. Limits and p-values come first, and standard errors stand in for an estimator
        that gives none.

        Parameters
        ----------
        variable : str or DataArray, optional
            The estimates. By default the output `estimate`. If none of `se`, `low`, `high` and
            `pvalue` is given, that output comes with those of the same names, and with `df`.
        truth : float, str, dict, Series or DataArray, optional
            As in `bias`. If each replicate has its own, the spread is that of the errors.
        se : str or DataArray, optional
            The standard errors.
        df : float, str or DataArray, optional
            Their degrees of freedom, for t intervals. By default the intervals are normal.
        low, high : str or DataArray, optional
            The limits of the intervals.
        pvalue : str or DataArray, optional
            The p-values. A test rejects if its p-value is at most ``1 - level``.
        baseline : str, dict or DataArray, optional
            The estimator that `precision_gain` is measured against, as in `compare`.
        level : float, default 0.95
            The confidence level.
        null : float, default 0
            Without p-values, a test rejects if the interval excludes this value.

        Returns
        -------
        xarray.Dataset
            Each measure `x` with `x_mcse` and its own count `x_replicates`, over the grid,
            `estimator` and the estimate's own dimensions. Measures are shares, not percentages.

        Raises
        ------
        DmcError
            If an input is unknown or impossible, such as a negative standard error.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({
        ...     "estimate": ("replicate", [0.2, 0.9, 0.4, 0.7, 0.5]),
        ...     "se": ("replicate", [0.2, 0.2, 0.3, 0.2, float("nan")]),
        ... })
        >>> summary = results.dmc.performance(truth=0.5)
        >>> round(summary["bias"].item(), 2), summary["bias_replicates"].item()
        (0.04, 5)
        >>> summary["coverage"].item(), summary["coverage_replicates"].item()
        (0.75, 4)
        """
        results = self._results
        if variable is None and choices.is_local_degree(results):
            variable = self._values(None)
        if truth is None and variable is not None and self._estimates_p(look_up(results, variable)):
            truth = "p_true"
        options = {"se": se, "df": df, "low": low, "high": high, "pvalue": pvalue}
        given = inference(results, variable, truth, **options, level=level, null=null)  # type: ignore[arg-type]
        statistics = performance.performance(results, given, baseline)
        return assemble(results, statistics, given.source).assign_attrs(given.notes, level=level)

    def rejection(
        self,
        variable: Variable | None = None,
        alpha: float | Sequence[float] = (0.01, 0.05, 0.1),
        *,
        se: Variable | None = None,
        df: Variable | float | None = None,
        null: float = 0.0,
    ) -> xr.Dataset:
        """How often a test rejects: its size under the null, and its power elsewhere.

        A test rejects if its p-value is at most `alpha`. A missing p-value is left out.

        Parameters
        ----------
        variable : str or DataArray, optional
            The p-values; or with `se`, the estimates. By default the output `pvalue`, or else
            `estimate` with `se`, or else the only output.
        alpha : float or sequence of float, default (0.01, 0.05, 0.1)
            The significance levels.
        se : str or DataArray, optional
            Standard errors, for the two-sided Wald test of `null`.
        df : float, str or DataArray, optional
            Their degrees of freedom, for a t test.
        null : float, default 0
            The value that the Wald test takes as its null.

        Returns
        -------
        xarray.Dataset
            `rejection` and `rejection_mcse`, over the variable's dimensions and `alpha`.

        Raises
        ------
        DmcError
            If a level or a p-value is not between 0 and 1.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"pvalue": ("replicate", [0.001, 0.03, 0.6, 0.07, float("nan")])})
        >>> results.dmc.rejection(alpha=[0.05, 0.1])["rejection"].values
        array([0.5 , 0.75])
        """
        levels = probabilities("alpha", alpha)
        given = tested(self._results, variable, se=se, df=df, null=null)
        return assemble(self._results, performance.rejection(pvalues(given), levels), given.source)

    def mean(self, variable: Variable | None = None) -> xr.Dataset:
        """The mean over replicates.

        Its error is the sample standard deviation over the root of the number of replicates.

        Parameters
        ----------
        variable : str or DataArray, optional
            An output's name, or any array along `replicate`. By default every output that is one
            number, along a dimension `variable`; in a local-degree study, every estimate of p.

        Returns
        -------
        xarray.Dataset
            `mean` and `mean_mcse`, over the variable's dimensions other than `replicate`.

        Raises
        ------
        DmcError
            If the variable is unknown, is text, or has no replicates.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"x": ("replicate", [1.0, 2.0, 3.0, 6.0])})
        >>> results.dmc.mean("x")["mean"].item()
        3.0
        >>> results.dmc.mean(results["x"] > 2)["mean"].item()
        0.5
        """
        values = self._values(variable)
        formula = "share" if values.dtype.kind == "b" else "mean"
        statistics = general.describe(replicated(self._results, values), [formula])
        return assemble(self._results, general.renamed(statistics, share="mean"), values)

    def sd(self, variable: Variable | None = None) -> xr.Dataset:
        """The sample standard deviation over replicates.

        Its error uses the sample's own kurtosis, and so does not assume normal values.

        Parameters
        ----------
        variable : str or DataArray, optional
            As in `mean`.

        Returns
        -------
        xarray.Dataset
            `sd` and `sd_mcse`, over the variable's dimensions other than `replicate`.

        Examples
        --------
        >>> import xarray as xr
        >>> xr.Dataset({"x": ("replicate", [1.0, 3.0, 5.0])}).dmc.sd("x")["sd"].item()
        2.0
        """
        values = self._values(variable)
        statistics = general.describe(replicated(self._results, values), ["sd"])
        return assemble(self._results, statistics, values)

    def bias(self, variable: Variable | None = None, truth: "Truth | None" = None) -> xr.Dataset:
        """The mean of the variable less the truth.

        Parameters
        ----------
        variable : str or DataArray, optional
            As in `mean`, but in a study with estimators the default is the output `estimate`.
        truth : float, str, dict, Series or DataArray, optional
            A number; the name of a grid parameter, a constant or an output; or a number for each
            label of one of the variable's dimensions. By default the variable called `truth`, or
            `p_true` for an estimate of p.

        Returns
        -------
        xarray.Dataset
            `bias` and `bias_mcse`, over the variable's dimensions other than `replicate`.

        Raises
        ------
        DmcError
            If there is no truth, or its labels fit none of the variable's dimensions.

        Examples
        --------
        >>> import xarray as xr
        >>> slopes = (("replicate", "term"), [[1.0, 2.0], [2.0, 4.0]])
        >>> results = xr.Dataset({"b": slopes}, {"term": ["x", "z"]})
        >>> results.dmc.bias("b", truth={"z": 3, "x": 1})["bias"].values
        array([0.5, 0. ])
        """
        return self._against_truth(["bias"], variable, truth)

    def mse(self, variable: Variable | None = None, truth: "Truth | None" = None) -> xr.Dataset:
        """The mean squared error, with its two parts.

        With no variable in a local-degree study, it is the MSE at each fixed m if the curves were
        kept, and otherwise that of each estimator.

        Parameters
        ----------
        variable : str or DataArray, optional
            As in `bias`.
        truth : float, str, dict, Series or DataArray, optional
            As in `bias`.

        Returns
        -------
        xarray.Dataset
            `mse`, `bias` and the sample `variance` of the errors, each with its `_mcse`, over the
            variable's dimensions other than `replicate`. For curves, also `best_m`.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"x": ("replicate", [1.0, 2.0, 3.0, 6.0])})
        >>> results.dmc.mse("x", truth=2)["mse"].item()
        4.5
        """
        results = self._results
        curves = variable is None or (isinstance(variable, str) and variable == "p_curve")
        if curves and truth is None and "p_curve" in results and "p_true" in results:
            return assemble(results, choices.mse_curve(results), whole=choices.BEST)
        return self._against_truth(["mse", "bias", "variance"], variable, truth)

    def rmse(self, variable: Variable | None = None, truth: "Truth | None" = None) -> xr.Dataset:
        """The root of the mean squared error.

        Parameters
        ----------
        variable : str or DataArray, optional
            As in `bias`.
        truth : float, str, dict, Series or DataArray, optional
            As in `bias`.

        Returns
        -------
        xarray.Dataset
            `rmse` and `rmse_mcse`, over the variable's dimensions other than `replicate`.

        Examples
        --------
        >>> import xarray as xr
        >>> xr.Dataset({"x": ("replicate", [-1.0, 7.0])}).dmc.rmse("x", truth=0)["rmse"].item()
        5.0
        """
        return self._against_truth(["rmse"], variable, truth)

    def coverage(
        self, low: Variable = "low", high: Variable = "high", truth: "Truth | None" = None
    ) -> xr.Dataset:
        """How often an interval holds the truth, ends included.

        Parameters
        ----------
        low, high : str or DataArray
            The interval's ends. By default the outputs of these names.
        truth : float, str, dict, Series or DataArray, optional
            As in `bias`; by default `p_true` where the results have it.

        Returns
        -------
        xarray.Dataset
            `coverage` and the mean `width`, each with its `_mcse`, over the dimensions of the ends
            other than `replicate`. Replicates that lack an end are left out.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"x": ("replicate", [1.0, 2.0, 3.0, 6.0])})
        >>> results.dmc.coverage(results["x"] - 1, results["x"] + 1, truth=2)["coverage"].item()
        0.75
        """
        results = self._results
        names = require_outputs(results)
        for name, end in (("low", low), ("high", high)):
            if isinstance(end, str) and end == name and name not in results:
                raise DmcError(
                    f"There is no variable {name!r}; name the interval's ends as low and high "
                    f"(--low, --high), from {', '.join(names)}."
                )
        ends = [uncrossed(results, look_up(results, end)) for end in (low, high)]
        if truth is None and "p_true" in results:
            truth = "p_true"
        lower, upper = (replicated(results, end) for end in ends)
        inputs = paired(results, lower, without_selected_labels(upper), self._truth(lower, truth))
        return assemble(results, general.coverage(*inputs), ends[0])

    def quantiles(
        self,
        variable: Variable | None = None,
        q: float | Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    ) -> xr.Dataset:
        """The exact sample quantiles, by NumPy's default definition.

        The error is Maritz and Jarrett's: the spread of that order statistic under the bootstrap.

        Parameters
        ----------
        variable : str or DataArray, optional
            As in `mean`.
        q : float or sequence of float
            The levels, strictly between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `value` and `value_mcse`, over the variable's dimensions and `quantile`.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"x": ("replicate", [1.0, 2.0, 3.0, 6.0])})
        >>> results.dmc.quantiles("x", q=0.5)["value"].item()
        2.5
        """
        values = self._values(variable)
        return assemble(self._results, quantiles(replicated(self._results, values), q), values)

    def distribution(self, variable: Variable) -> xr.Dataset:
        """How often each value occurs, for text or whole numbers.

        The values decide the answer's rows, so this reducer reads the store at once.

        Parameters
        ----------
        variable : str or DataArray
            Text, such as the name of a chosen model, or whole numbers, such as `m_oracle`.

        Returns
        -------
        xarray.Dataset
            `share` and `share_mcse`, over the variable's dimensions and `value`.

        Raises
        ------
        DmcError
            If there are fractions, or over 20,000 different values.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"model": ("replicate", ["full", "small", "full", "full"])})
        >>> results.dmc.distribution("model")["share"].sel(value="full").item()
        0.75
        """
        values = look_up(self._results, variable)
        return assemble(self._results, distribution(only_done(self._results, values)), values)

    def compare(
        self, variable: Variable, baseline: Baseline, truth: "Truth | None" = None
    ) -> xr.Dataset:
        """A variable against a baseline, paired by replicate.

        It uses the replicates that have both values. The error of a ratio is by the delta method.

        Parameters
        ----------
        variable : str or DataArray
            The values to judge.
        baseline : str, float, dict or DataArray
            Another variable, or one label of this one: an estimator, or a value of a parameter
            over which the random numbers are common. ``{"effect": 0}`` names the dimension too.
        truth : float, str, dict, Series or DataArray, optional
            As in `bias`. With a truth, squared errors are compared, and not the values.

        Returns
        -------
        xarray.Dataset
            With a truth: `mse`, `mse_ratio`, `mse_difference`, and how often the variable is
            `closer` to the truth or `further` from it. With none: `mean`, `ratio`, `difference`,
            and how often it is `lower` or `higher`. Each has its `_mcse`.

        Raises
        ------
        DmcError
            If the baseline is a cell with random numbers of its own, so that there are no pairs.

        Examples
        --------
        >>> import xarray as xr
        >>> results = xr.Dataset({"a": ("replicate", [1.0, -1.0]), "b": ("replicate", [2.0, -2.0])})
        >>> results.dmc.compare("a", baseline="b", truth=0)["mse_ratio"].item()
        0.25
        """
        results = self._results
        source = look_up(results, variable)
        squared = truth is not None or self._estimates_p(source)
        if squared and truth is None:
            truth = "p_true"

        # The baseline may have a truth of its own, so errors are taken before it is split off.
        def terms(given: Variable) -> xr.DataArray:
            values = replicated(results, given)
            if not squared:
                return values
            values, true = paired(results, values, self._truth(values, truth))
            return (values - true) ** 2

        ours = terms(source)
        if names_a_variable(results, baseline):
            theirs = without_selected_labels(terms(baseline))  # type: ignore[arg-type]
            ours, theirs = paired(results, ours, theirs)
        else:
            dim, index = baseline_position(results, ours, baseline)
            if ours.sizes[dim] == 1:
                raise DmcError(
                    f"Only the baseline {baseline!r} is selected; select another {dim} too."
                )
            ours, theirs = ours.drop_isel({dim: index}), ours.isel({dim: index}, drop=True)
        return assemble(results, general.paired_means(ours, theirs, squared_errors=squared), source)

    def subset(self, *, complete: bool | str = False, warned: bool | None = None) -> xr.Dataset:
        """The results with some replicates set aside, for any reducer or plot to use.

        Answers then count the replicates that were set aside as `left_out`.

        Parameters
        ----------
        complete : bool or str, default False
            Keep only the replicates on which every estimator succeeded. With an output's name,
            each estimator must also have given that output, and not NaN.
        warned : bool, optional
            False leaves out each estimator's replicates that gave a warning. True keeps only
            those. With `complete`, what is left out for one estimator is left out for all.

        Returns
        -------
        xarray.Dataset
            The results, with the same dimensions, and NaN where a replicate is set aside.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({
        ...     "replicate": [1, 1, 2, 2],
        ...     "method": ["a", "b", "a", "b"],
        ...     "estimate": [1.0, 2.0, 9.0, None],
        ... })
        >>> results = dmc.from_frame(frame)
        >>> results.dmc.mean("estimate")["mean"].values
        array([5., 2.])
        >>> results.dmc.subset(complete=True).dmc.mean("estimate")["mean"].values
        array([1., 2.])
        """
        results = self._results
        require_outputs(results)
        if warned is not None:
            results = keep_only(results, self.warned() == bool(warned))
        if complete and (ESTIMATOR_STATUS in results or STATUS in results):
            values = replicated(results, complete) if isinstance(complete, str) else None
            results = keep_only(results, all_succeeded(results, values))
        return results

    def problems(self) -> "pd.DataFrame":
        """Each kind of error and warning, with its count and a command that replays it.

        Returns
        -------
        pandas.DataFrame
            A row for each cell, estimator and problem: the grid's parameters, `estimator`, `kind`
            (error, crash, timeout or warning), `type`, `message`, `count`, one `replicate` that has
            it, and the `replay` command. Only the selected cells and estimators are listed.

        Raises
        ------
        DmcError
            If the results do not come from a store.

        Examples
        --------
        >>> import numpy as np
        >>> study = dmc.Study(lambda rng, x: {"y": np.log(x)}, {"x": [-1, 1]}, replicates=2)
        >>> dmc.run(study).dmc.problems()[["x", "kind", "message", "count"]]
           x     kind                           message  count
        0 -1  warning  invalid value encountered in log      2
        """
        return run_log.problems(self._results)

    def warned(self) -> xr.DataArray:
        """Which replicates gave a warning.

        Returns
        -------
        xarray.DataArray
            True or False, over the grid, `replicate`, and `estimator` if there are estimators.

        See Also
        --------
        subset : Keeps or leaves out these replicates.

        Examples
        --------
        >>> import numpy as np
        >>> study = dmc.Study(lambda rng, x: {"y": np.log(x)}, {"x": [-1, 1]}, replicates=2)
        >>> dmc.run(study).dmc.warned().values
        array([[ True,  True],
               [False, False]])
        """
        return run_log.warned(self._results)

    def seconds(self) -> xr.DataArray:
        """The mean run time of each estimator on one replicate, in seconds.

        Times differ from run to run, so they are kept apart from the outputs.

        Returns
        -------
        xarray.DataArray
            Seconds, over the grid and `estimator`.

        Raises
        ------
        DmcError
            If the study has no estimators.

        Examples
        --------
        >>> import numpy as np
        >>> estimators = {"mean": np.mean, "median": np.median}
        >>> study = dmc.Study(lambda rng, n: rng.random(n), {"n": [5, 9]}, 4, estimators=estimators)
        >>> dmc.run(study).dmc.seconds().dims
        ('n', 'estimator')
        """
        return run_log.seconds(self._results)

    def table(
        self,
        format: str = "table",
        *,
        across: str | None = None,
        measures: Sequence[str] | None = None,
    ) -> str:
        """A reducer's answer as text, which a notebook displays as a table.

        Parameters
        ----------
        format : {"table", "markdown", "latex", "html", "csv", "json"}
            CSV and JSON keep every digit. The others print value ± error, rounded to the second
            digit of the error.
        across : str, optional
            A dimension whose labels become the columns, as journals print estimators. Each
            statistic is then a block of rows. Not for CSV or JSON.
        measures : sequence of str, optional
            The statistics to show, in order. By default all.

        Returns
        -------
        str
            The table, with no final line end. Cells that do not exist have no row.

        Examples
        --------
        >>> import xarray as xr
        >>> estimates = (("replicate", "estimator"), [[1.0, 2.0], [3.0, 7.0], [2.0, 3.0]])
        >>> results = xr.Dataset({"estimate": estimates}, {"estimator": ["ols", "ridge"]})
        >>> summary = results.dmc.performance(truth=2)
        >>> print(summary.dmc.table("markdown", across="estimator", measures=["bias", "rmse"]))
        | measure | ols | ridge |
        | --- | ---: | ---: |
        | bias | 0.00 ± 0.58 | 2.0 ± 1.5 |
        | rmse | 0.82 ± 0.20 | 2.9 ± 1.4 |
        <BLANKLINE>
        ± is one Monte Carlo standard error. In each entry: 3 replicates.
        """
        if "replicate" not in self._results.dims:
            return records.answer_table(self._results, format, across, measures)
        if across is not None or measures is not None:
            raise DmcError("across and measures are for a reducer's answer; call a reducer first.")
        batches = map(records.as_records, records.replicate_columns(self._results))
        return render([record for batch in batches for record in batch], format)

    def to_pandas(self, *variables: str) -> "pd.DataFrame":
        """A flat DataFrame of a reducer's answer, or of the replicates with their status.

        Parameters
        ----------
        *variables : str
            Of the replicates, the outputs to take. By default all but long ones, such as curves.

        Returns
        -------
        pandas.DataFrame
            A column for each label and each variable. Cells that do not exist have no row.

        Examples
        --------
        >>> import xarray as xr
        >>> xr.Dataset({"x": ("replicate", [1.0, 3.0])}).dmc.mean("x").dmc.to_pandas()
           mean  mean_mcse  replicates
        0   2.0        1.0           2
        """
        import pandas as pd

        if "replicate" not in self._results.dims and not variables:
            return pd.DataFrame(records.columns(self._results))
        batches = records.replicate_columns(self._results, variables)
        return pd.concat(map(pd.DataFrame, batches), ignore_index=True)

    def _values(self, variable: Variable | None) -> xr.DataArray:
        """The named values; by default all estimates of p, or all outputs that are one number."""
        results = self._results
        if variable is not None:
            return look_up(results, variable)
        if choices.is_local_degree(results):
            return as_stored(choices.estimates(results).rename("p_estimate"))
        every = require_outputs(results)
        names = numeric_outputs(results) or every[:1]
        if numbers := [name for name in names if not own_dims(results, name)]:
            parts = {name: replicated(results, name) for name in numbers}
            return as_stored(side_by_side(parts, "_variable").rename(", ".join(numbers)))
        if len(names) > 1:
            raise DmcError(f"No variable is named; give one of {', '.join(names)} (--variable).")
        return results[names[0]]

    def _estimates_p(self, values: xr.DataArray) -> bool:
        return "p_true" in self._results and str(values.name).startswith("p_")

    def _truth(self, values: xr.DataArray, truth: "Truth | None") -> xr.DataArray:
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
        return true_value(self._results, truth, values)

    def _against_truth(
        self, names: list[str], variable: Variable | None, truth: "Truth | None"
    ) -> xr.Dataset:
        results = self._results
        if variable is None and ESTIMATOR_STATUS in results and "estimate" in results:
            variable = "estimate"
        source = self._values(variable)
        values, true = paired(results, replicated(results, source), self._truth(source, truth))
        return assemble(results, general.describe(values, names, true), source)
