"""The paper's claims on its block models, each judged from a study's results."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from dmc.reducers.statistics.general import compare, describe
from dmc.reducers.statistics.quantiles import quantiles
from dmc.report.paper.claims import evidence
from dmc.report.paper.claims.evidence import (
    Finding,
    Measured,
    mean,
    measured,
    mse_ratio,
    sd,
    verdict,
)

# From n = 500 to 1,000, an m that has levelled off grows by a factor 1, and one in proportion to n
# by 2. The line between them is drawn halfway.
_LEVELLING_OFF = 1.5
_BIN = 50


def fifty_vertices(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(n=49, drop=True)
    p = results["p_true"]
    yield Finding(
        "In the block model of 50 vertices, p = 0.062.",
        f"p = {p.item():.6g}. The paper divides by 50, and there are 49 other vertices.",
        verdict(evidence.as_printed(p, 0.062, 2)),
    )
    ratio = mse_ratio(results["p_oracle"], results["p_empirical"], p)
    yield Finding(
        "The oracle's m improves on the empirical estimator (Figure 2).",
        f"MSE ratios {ratio}. The oracle knows p.",
        verdict(ratio.below(1)),
    )
    curves = results["p_curve"].compute()
    best_m = describe(curves, ["mse"], p)["mse"].idxmin("m")
    best = curves.sel(m=best_m).drop_vars("m")
    ratio = mse_ratio(best.drop_sel(weights="vertex"), best.sel(weights="vertex", drop=True), p)
    yield Finding(
        "At the best fixed m, w(2) and w(3) beat w(1) (Figure 3).",
        f"Their MSE over w(1)'s: {ratio}. The best m are {', '.join(str(int(m)) for m in best_m)}.",
        verdict(ratio.below(1)),
    )
    geometric, shell = (best.sel(weights=name, drop=True) for name in ("geometric", "shell"))
    ratio = mse_ratio(geometric, shell, p)
    yield Finding(
        "There, w(2) and w(3) differ little.",
        f"The MSE of w(3) over that of w(2): {ratio}.",
        verdict(ratio.near(1)),
    )


def stability(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(n=49, drop=True)
    early, late = (results.sel(splits=count, drop=True) for count in (80, 1280))
    same = evidence.frequency(results["m_mccv"] == late["m_mccv"], late["m_mccv"])
    change = mse_ratio(early["p_mccv"], late["p_mccv"], results["p_true"])
    yield Finding(
        "MCCV's choice hardly changes after a few splits (Figure 6).",
        f"Share of graphs with the m of 1,280 splits: {same.sel(splits=10)} after 10 splits, and "
        f"{same.sel(splits=80)} after 80. The MSE after 80 over that after 1,280: {change}.",
        verdict(same.sel(splits=80).near(1), change.near(1)),
    )
    ratio = mse_ratio(late["p_mccv"], results["p_empirical"], results["p_true"])
    yield Finding(
        "MCCV improves on the empirical estimator in this model.",
        f"MSE ratios {ratio} after 1,280 splits.",
        verdict(ratio.below(1)),
    )


def growth(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(n=range(100, 1001, 100))
    factor = (results["p_true"] * results["n"] / np.log(results["n"])).values
    yield Finding(
        "In the growing block model, p is about 3 ln n / n.",
        f"The factor runs from {factor.min():.2f} to {factor.max():.2f}.",
        verdict(evidence.exactly(abs(factor / 3 - 1) < evidence.NEAR)),
    )
    yield from _oracle(results)
    yield from _mccv(results)


def huge_graphs(results: xr.Dataset) -> Iterator[Finding]:
    chosen = results["m_oracle"].sel(growth=["constant", "logarithmic", "power"], n=10**9)
    medians = measured(quantiles(chosen, 0.5), "value")
    listed = "; ".join(f"{name}: {medians.sel(growth=name)}" for name in chosen["growth"].values)
    # Where the search is cut short, the oracle's m lies near its end and not always at it.
    yield Finding(
        "The best m grows slowly with n, as long as the degree does: taken as a median below 500 "
        "at a billion vertices.",
        f"The oracle's median m there, by how the degree grows, is {listed}. The search stops at "
        "1,000.",
        verdict(evidence.frequency(chosen < 500, chosen).above(0.5)),
    )


def _oracle(results: xr.Dataset) -> Iterator[Finding]:
    largest = results.sel(n=1000, drop=True)
    yield _levels_off("The mean oracle m levels off as n grows (Figure 4).", results["m_oracle"])
    chosen = largest["m_oracle"].drop_sel(weights="vertex")
    valleys = [_valley(chosen.sel(weights=name)) for name in chosen["weights"].values]
    yield Finding(
        "With w(2) and w(3), the oracle's m has more than one peak.",
        f"At n = 1,000, in bins of {_BIN}: {'; '.join(words for words, _ in valleys)}.",
        verdict([support for _, support in valleys]),
    )
    ratio = mse_ratio(results["p_oracle"], results["p_empirical"], results["p_true"])
    yield Finding(
        "All weights gain at the oracle's m, at every n (Figure 5).",
        f"MSE ratios {ratio.sel(n=100)} at n = 100, and {ratio.sel(n=1000)} at n = 1,000.",
        verdict(ratio.below(1)),
    )
    estimates = largest["p_oracle"]
    others = estimates.drop_sel(weights="vertex")
    ratio = mse_ratio(estimates.sel(weights="vertex", drop=True), others, largest["p_true"])
    yield Finding(
        "There, w(1) gains most.",
        f"Its MSE over the others' at n = 1,000: {ratio}.",
        verdict(ratio.below(1)),
    )


def _mccv(results: xr.Dataset) -> Iterator[Finding]:
    largest = results.sel(n=1000, drop=True)
    chosen = largest["m_mccv"]
    yield _levels_off("MCCV's mean m levels off as n grows (Figure 7).", results["m_mccv"])
    spread, centre = sd(chosen), mean(chosen)
    # The mean and the spread come from the same graphs, so their errors are added in full.
    excess = Measured(spread.value - centre.value, spread.error + centre.error)
    yield Finding(
        "MCCV's m is concentrated: taken as a standard deviation below its mean.",
        f"At n = 1,000 the standard deviations are {spread}. The largest possible m is taken on "
        f"{evidence.frequency(chosen == 500, chosen)} of graphs.",
        verdict(excess.below(0)),
    )
    gap = mean(chosen - largest["m_oracle"])
    yield Finding(
        "MCCV chooses a smaller m than the oracle.",
        f"Its mean m less the oracle's at n = 1,000: {gap}.",
        verdict(gap.below(0)),
    )
    paired = compare(results["p_mccv"], results["p_empirical"], results["p_true"])
    closer, ratio = measured(paired, "closer"), measured(paired, "mse_ratio")
    yield Finding(
        "MCCV improves on most graphs, at every n (Figure 8).",
        f"Closer on {closer.sel(n=100)} of graphs at n = 100, and on {closer.sel(n=1000)} at "
        f"n = 1,000. MSE ratios {ratio.sel(n=100)}, and {ratio.sel(n=1000)}.",
        verdict(closer.above(0.5)),
    )


def _levels_off(claim: str, chosen: xr.DataArray) -> Finding:
    means = mean(chosen)
    factor = means.sel(n=1000) / means.sel(n=500)
    return Finding(
        claim,
        f"It is {means.sel(n=100)} at n = 100, and {means.sel(n=1000)} at n = 1,000. From n = 500 "
        f"it grows by factors {factor}; below {_LEVELLING_OFF} counts as levelling off.",
        verdict(factor.below(_LEVELLING_OFF)),
    )


def _valley(chosen: xr.DataArray) -> tuple[str, float]:
    """The deepest valley of the histogram in words, and the support for its being one."""
    bins = xr.DataArray(np.arange(1000 // _BIN + 1), dims="bin")
    inside = (chosen // _BIN == bins).where(chosen.notnull())
    shares = inside.mean("replicate").values
    peaks = {
        at: (int(shares[:at].argmax()), at + 1 + int(shares[at + 1 :].argmax()))
        for at in range(1, len(shares) - 1)
    }
    lowest = max(peaks, key=lambda at: shares[list(peaks[at])].min() - shares[at])
    depth = mean(inside.isel(bin=list(peaks[lowest])) - inside.isel(bin=lowest))
    left, right = peaks[lowest]
    words = ", ".join(f"{shares[at]:.2f} from m = {at * _BIN}" for at in (left, lowest, right))
    return f"shares {words}", float(depth.above(0).min(skipna=False))
