"""The paper's two theorems, each judged from a study's results."""

from collections.abc import Iterator

import xarray as xr

from dmc.reducers.statistics.general import compare
from dmc.reducers.statistics.quantiles import quantiles
from dmc.report.paper.claims.evidence import Finding, mean, measured, verdict

_NORMAL_QUANTILES = {0.025: -1.959964, 0.975: 1.959964}


def bound(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(model=["sbm", "beta"])
    ratio = measured(compare(results["bound"], results["squared_error"], None), "ratio")
    spans = [
        f"{values.min().item():,.0f} to {values.max().item():,.0f} times"
        for values in (ratio.value.sel(model=model) for model in ("sbm", "beta"))
    ]
    yield Finding(
        "Theorem 1 bounds the MSE, up to a constant.",
        f"With constant 1, the bound is {spans[0]} the MSE in the block model, and {spans[1]} in "
        "the Beta design.",
        verdict(ratio.above(1)),
    )
    terms = results["terms"].sel(model="sbm", weights="shell", k=8, drop=True)
    lead = mean(terms.sel(term=["start", "noise"]) - terms.sel(term="drift", drop=True))
    yield Finding(
        "In the block model, the bound's first two terms dominate.",
        "With w(2) at k = 8, the terms start, noise and drift are "
        f"{mean(terms.sel(term=['start', 'noise', 'drift']))}.",
        verdict(lead.above(0)),
    )


def central_limit(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(n=[50, 6250])
    found = measured(quantiles(results["z"], list(_NORMAL_QUANTILES)), "value")
    few, many = (results["n"] * results["p_true"]).values
    last = found.sel(n=6250)
    yield Finding(
        "The standardised empirical estimator is about normal when n p is large.",
        f"Its 2.5% and 97.5% quantiles are {found.sel(n=50)} at n p = {few:.0f}, and {last} at "
        f"n p = {many:.0f}.",
        verdict([last.sel(_quantile=q).near(z) for q, z in _NORMAL_QUANTILES.items()]),
    )
