"""Which figures a store gets in a report, judged from the variables it has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from dmc.reducers.inputs.variables import outputs
from dmc.reducers.local_degree.choices import curve_dim, is_local_degree
from dmc.reducers.local_degree.wireless import has_verification
from dmc.report.drawing import varying
from dmc.report.general import histograms, means, mse_ratios
from dmc.report.local_degree.choices import chosen_m, error_ratios, estimates, true_p
from dmc.report.local_degree.curves import mse_curve
from dmc.report.local_degree.wireless import sizes, verification

_MOST_VARIABLES = 8


@dataclass(frozen=True)
class FigureSpec:
    """A figure in a report. `name` goes into its file's name."""

    name: str
    caption: str
    draw: Callable[[xr.Dataset], Figure]


def default_figures(results: xr.Dataset) -> list[FigureSpec]:
    if is_local_degree(results) and "p_oracle" in results:
        return list(_local_degree(results))
    if is_local_degree(results):
        return list(
            general_figures(results, [name for name in outputs(results) if name[:2] == "p_"])
        )
    return list(general_figures(results, outputs(results)))


def _local_degree(results: xr.Dataset) -> Iterator[FigureSpec]:
    dim, cells = curve_dim(results), varying(results["p_oracle"], "weights")
    if "p_curve" in results:
        yield FigureSpec("mse", f"The mean squared error at each fixed {dim}.", mse_curve)
    if "p_mccv" in results or "p_estimate" in results:
        caption = "Each estimator's mean squared error, as a ratio to the empirical estimator's."
        yield FigureSpec("mse-ratios", caption, mse_ratios)
    if has_verification(results) and "n" in results.dims and set(cells) <= {"n"}:
        caption = (
            "The estimate of p, and the size that it implies for the origin to have a neighbour."
        )
        yield FigureSpec("sizes", caption, sizes)
        caption = "How often the origin has a neighbour in fresh networks of the estimated sizes."
        yield FigureSpec("verification", caption, verification)
        return
    methods = {"oracle": "the oracle, which knows p,", "mccv": "cross-validation"}
    methods = {method: words for method, words in methods.items() if f"p_{method}" in results}
    ratio = "A log error ratio below 0 is an estimate closer to p than the empirical one."
    if len(cells) > 1:
        yield FigureSpec("true-p", "The true connection probability of the origin.", true_p)
        method, words = methods.popitem()
        caption = f"Errors at the {dim} that {words} chose. {ratio}"
        yield FigureSpec("error-ratios", caption, partial(error_ratios, method=method))
        return
    for method, words in methods.items():
        caption = f"The {dim} that {words} chose for each graph."
        yield FigureSpec(f"{method}-{dim}", caption, partial(chosen_m, method=method))
        if cells:
            caption = f"Estimates at the {dim} that {words} chose, and their errors. {ratio}"
            yield FigureSpec(f"{method}-estimates", caption, partial(estimates, method=method))


def general_figures(results: xr.Dataset, variables: list[str]) -> Iterator[FigureSpec]:
    for name in variables[:_MOST_VARIABLES]:
        if varying(results[name]):
            yield FigureSpec(f"{name}-mean", f"The mean of {name}.", partial(means, variable=name))
        caption = f"The distribution of {name} over replicates."
        yield FigureSpec(f"{name}-histogram", caption, partial(histograms, variable=name))
