"""The paper's claims on Madrid, the wireless network and the designs, judged from the results."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from dmc.numerics.network_size import TARGET, estimated_size
from dmc.reducers.local_degree import wireless as wireless_reducers
from dmc.reducers.statistics.general import compare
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

_OTHER_DATA = "not comparable"
_DESIGNS = {
    "design": ["beta", "gaussian-mixture", "uniform"],
    "n": [50, 75, 100],
    "origin": ["low", "medium", "high"],
}
_TABLE_1 = [
    [[2.83e-7, 0.0251, 0.0593], [2.06e-7, 0.0235, 0.0556], [1.62e-7, 0.0224, 0.0530]],
    [[0.0315, 0.0445, 0.0550], [0.0297, 0.0421, 0.0524], [0.0280, 0.0400, 0.0500]],
    [[0.00613, 0.0120, 0.0235], [0.00563, 0.0110, 0.0217], [0.00518, 0.0102, 0.0200]],
]


def cities(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(n=250, drop=True)
    p, estimates, empirical = results["p_true"], results["p_mccv"], results["p_empirical"]
    yield Finding(
        "Madrid's p is 0.02354872.",
        f"p = {p.item():.6g}, on GeoNames' places. The paper's data set is discontinued.",
        _OTHER_DATA,
    )
    yield Finding(
        "On one graph, MCCV chooses m = 85, 126, 16 (Figure 11).",
        f"Over many graphs the means are {mean(results['m_mccv'])}, and the standard deviations "
        f"{sd(results['m_mccv'])}. One graph says little about m.",
        _OTHER_DATA,
    )
    ours, theirs = (
        measured(quantiles(100 * abs(values / p - 1), 0.5), "value")
        for values in (estimates, empirical)
    )
    yield Finding(
        "On that graph the estimates are off by 59%, 44%, 0.7%, and the empirical one by 1.9%.",
        f"The median errors, in percent, are {ours}, and {theirs}.",
        _OTHER_DATA,
    )
    ratio = mse_ratio(estimates, empirical, p)
    yield Finding(
        "For Madrid, w(3) is best, and beats the empirical estimator.",
        f"MSE ratios {ratio}.",
        verdict(ratio.sel(weights="geometric").below(1), _geometric_over_others(results).below(1)),
    )


def wireless(results: xr.Dataset) -> Iterator[Finding]:
    """With 100 graphs for each n, only means over many n are precise enough to judge by."""
    results = results.sel(n=range(100, 5001, 100))
    p = results["p_true"].values[0]
    true_size = int(estimated_size(p))
    yield Finding(
        "In the wireless model p = 0.021745, so 105 devices are needed.",
        f"p = {p:.6g}, so {true_size} are needed.",
        verdict(evidence.as_printed(p, 0.021745, 5), evidence.exactly(true_size == 105)),
    )
    chance = 1 - (1 - p) ** 105
    yield Finding(
        "With 105 devices the origin has a neighbour with probability 0.9047.",
        f"It is {chance:.4f}, and {1 - (1 - 0.021745) ** 105:.4f} at the paper's own p.",
        verdict(evidence.as_printed(chance, 0.9047, 4)),
    )
    yield from _sizes(results, true_size)
    ratio = mse_ratio(results["p_mccv"], results["p_empirical"], results["p_true"]).mean_over("n")
    yield Finding(
        "Most of the information comes from the neighbours: taken as an MSE ratio below 1/2.",
        f"MSE ratios {ratio}, as means over n.",
        verdict(ratio.below(0.5)),
    )
    yield _verification(results)


def _sizes(results: xr.Dataset, true_size: int) -> Iterator[Finding]:
    estimates = results["p_mccv"].compute()
    sizes = estimates.copy(data=estimated_size(estimates.values))
    finite = sizes.where(sizes < np.inf)
    vertex = finite.sel(weights="vertex", drop=True)
    size = mean(finite).mean_over("n")
    relative = measured(compare(finite.drop_sel(weights="vertex"), vertex, None), "ratio")
    yield Finding(
        "The weights hardly matter (Figure 13).",
        f"Mean sizes {size}, over all n.",
        verdict(relative.mean_over("n").near(1)),
    )
    bias, spread = mean(vertex - true_size), sd(vertex)
    small, large = (bias.sel(n=part).mean_over("n") for part in _small_and_large(results))
    shrinkage = Measured(abs(small.value), small.error) - Measured(abs(large.value), large.error)
    yield Finding(
        "Bias and variance fall as n grows.",
        f"With w(1), the size's bias is {small} for n up to 1,000 and {large} above 4,000. Its "
        f"standard deviation is {spread.sel(n=[100, 1000, 5000])} at n = 100, 1,000 and 5,000.",
        verdict(shrinkage.above(0), (spread.sel(n=100) - spread.sel(n=5000)).above(0)),
    )
    excess = mean(estimates / results["p_true"]).mean_over("n")
    yield Finding(
        "p is overestimated.",
        f"The mean estimates over p are {excess}, over all n.",
        verdict(excess.above(1)),
    )
    isolated = evidence.frequency(sizes == np.inf, sizes).sel(n=100, weights="vertex")
    yield Finding(
        "So the size is underestimated.",
        f"Mean sizes {size}, against {true_size}. The size is convex in the estimate, so noise "
        f"raises its mean. At n = 100, a further {isolated} of graphs have no finite size.",
        verdict(size.below(true_size)),
    )


def _verification(results: xr.Dataset) -> Finding:
    found = wireless_reducers.verification(results)
    # The sizes come from the graphs, so it is their count that must suffice.
    graphs = results["p_mccv"].count("replicate").min("weights")
    chance = measured({**found, "replicates": graphs}, "probability")

    def span(basis: str, part: list[int]) -> str:
        values = chance.value.sel(_basis=basis, n=part)
        return f"{values.min().item():.3f} to {values.max().item():.3f}"

    small, large = _small_and_large(results)
    return Finding(
        f"The estimated sizes give a probability of about {TARGET} (Figure 14).",
        f"At the mean size: {span('mean', small)} for n up to 1,000, and {span('mean', large)} "
        f"above 4,000. At one graph's size, which is not judged: {span('first', small)}, and "
        f"{span('first', large)}.",
        verdict(chance.sel(_basis="mean").near(TARGET)),
    )


def _small_and_large(results: xr.Dataset) -> tuple[list[int], list[int]]:
    n = results["n"].values
    return n[n <= 1000].tolist(), n[n > 4000].tolist()


def designs(results: xr.Dataset) -> Iterator[Finding]:
    results = results.sel(_DESIGNS)
    p, estimates, empirical = results["p_true"], results["p_mccv"], results["p_empirical"]
    truth = p.transpose(*_DESIGNS)
    matches = evidence.as_printed(truth, _TABLE_1, 3)
    yield Finding(
        "Table 1 gives the true p of the 27 designs.",
        f"{(matches > 0).sum()} of the 27 follow from the paper's parameters. At the cube's centre "
        f"p is {p.sel(design='uniform', origin='high', n=100).item():.4g}; the paper has 0.0200 "
        "to 0.0235.",
        verdict(matches),
    )
    paired = compare(estimates, empirical, p)
    ratio, closer, further = (measured(paired, key) for key in ("mse_ratio", "closer", "further"))
    yield Finding(
        "MCCV beats the empirical estimator in every design, whatever the weights (Figure 16).",
        f"MSE ratios from {ratio.value.min().item():.3f} to {ratio.value.max().item():.3f}, with "
        f"means {ratio.mean_over(*_DESIGNS)}.",
        verdict(ratio.below(1)),
    )
    yield Finding(
        "It does so on most graphs.",
        f"Closer on {closer.mean_over(*_DESIGNS)} of graphs, and further on "
        f"{further.mean_over(*_DESIGNS)}. On the rest it equals the empirical estimate.",
        verdict(closer.mean_over(*_DESIGNS).above(0.5)),
    )
    relative = _geometric_over_others(results)
    yield Finding(
        "w(3) is best in almost all designs: judged by the MSE.",
        f"It has the least MSE in {(relative.value < 1).all('weights').sum().item()} of the 27.",
        verdict(relative.below(1).min("weights", skipna=False)),
    )
    # As in `compare`, errors that are equal but for rounding are a tie.
    wins = (abs(estimates - p) < (1 - 1e-9) * abs(empirical - p)).where(estimates.notnull())
    lead = mean(wins.sel(weights="geometric", drop=True) - wins.drop_sel(weights="geometric"))
    yield Finding(
        "The same, judged by how often it is closer than the empirical estimate.",
        f"It is closer most often in {(lead.value > 0).all('weights').sum().item()} of the 27. It "
        "moves the estimate least, so it wins often and by little.",
        verdict(lead.above(0).min("weights", skipna=False)),
    )


def _geometric_over_others(results: xr.Dataset) -> Measured:
    estimates = results["p_mccv"]
    geometric = estimates.sel(weights="geometric", drop=True)
    return mse_ratio(geometric, estimates.drop_sel(weights="geometric"), results["p_true"])
