"""What a report says and draws for each built-in study, with the paper's figure numbers.

All are looked up by `Status.source`, so a study of your own that has a built-in study's
name is never taken for it.
"""

from collections.abc import Callable, Iterator
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from dmc.reducers.inputs.variables import grid
from dmc.report.local_degree.choices import chosen_m, error_ratios, estimates, true_p
from dmc.report.local_degree.curves import mse_curve
from dmc.report.local_degree.maps import city_map, city_network, density
from dmc.report.local_degree.networks import design_networks, network
from dmc.report.local_degree.one_graph import graph_curves, split_curves
from dmc.report.local_degree.wireless import sizes, verification
from dmc.report.paper.claims import applications, block_models, theorems
from dmc.report.paper.claims.evidence import Finding
from dmc.report.paper.local_features import feature_accuracy
from dmc.report.paper.oracle_growth import oracle_growth
from dmc.report.paper.suite import accuracy
from dmc.report.paper.theory import bound_curves, bound_tables, normal_quantiles
from dmc.report.selection import FigureSpec

SUMMARIES = {
    "sbm-mse": "How the error depends on m, in a block model of 50 vertices whose origin is in "
    "the smallest of three blocks.",
    "sbm-growth": "Which m the oracle and MCCV choose, and how good their estimates are, as a "
    "block model grows.",
    "mccv-stability": "How many splits MCCV needs before its choice of m settles, on the graphs "
    "of sbm-mse.",
    "cities": "Madrid's p among European places that are drawn in proportion to their population, "
    "and link more often the nearer they are.",
    "wireless": "How many devices a wireless network needs for a remote one to have a neighbour "
    "with probability 0.9, with each answer tried on fresh networks.",
    "designs": "MCCV against the empirical estimator, for three distributions of the vertices' "
    "features and origins of low, medium and high p.",
    "theory-bound": "How the paper's upper bound on the mean squared error compares with the "
    "simulated error, distance by distance.",
    "theory-clt": "How near the empirical estimator comes to a normal distribution as the "
    "origin's expected degree grows.",
    "estimators": "Beyond the paper: how dmc's estimators compare on a range of graph models.",
    "oracle-growth": "Beyond the paper: how the oracle's m grows from 100 to a billion vertices, "
    "when the mean degree is constant, logarithmic or a small power of n.",
    "local-features": "Beyond the paper: how dmc's estimates of the local clustering and path "
    "lengths compare with the plain ones.",
}

_RATIO = "A log error ratio below 0 is an estimate closer to p than the empirical one."


def _of_one_graph(draw: Callable[..., Figure]) -> Callable[[xr.Dataset], Figure]:
    """Draws the first replicate whose origin has a neighbour, as an isolated one shows nothing."""

    def draw_connected(results: xr.Dataset) -> Figure:
        first_cell = results["p_empirical"].isel(dict.fromkeys(grid(results), 0))
        return draw(results, replicate=int((first_cell > 0).values.argmax()))

    return draw_connected


FIGURES = {
    "sbm-mse": [
        FigureSpec(
            "graph", "Figure 1 of the paper: one graph of the block model.", _of_one_graph(network)
        ),
        FigureSpec(
            "estimates",
            "Figure 2 of the paper: that graph's estimates against m, with the oracle's choices.",
            _of_one_graph(graph_curves),
        ),
        FigureSpec(
            "mse", "Figure 3 of the paper: the mean squared error at each fixed m.", mse_curve
        ),
    ],
    "sbm-growth": [
        FigureSpec(
            "oracle-m",
            "Figure 4 of the paper: the m that the oracle, which knows p, chose for each graph.",
            chosen_m,
        ),
        FigureSpec(
            "oracle-estimates",
            f"Figure 5 of the paper: estimates at the oracle's m, and their errors. {_RATIO}",
            estimates,
        ),
        FigureSpec(
            "mccv-m",
            "Figure 7 of the paper: the m that cross-validation chose for each graph. A split "
            "has half of the vertices, so it cannot choose more than n / 2.",
            partial(chosen_m, method="mccv"),
        ),
        FigureSpec(
            "mccv-estimates",
            f"Figure 8 of the paper: estimates at MCCV's m, and their errors. {_RATIO}",
            partial(estimates, method="mccv"),
        ),
    ],
    "mccv-stability": [
        FigureSpec(
            "risk",
            "Figure 6 of the paper: one graph's MCCV risk as the splits grow. The last panel "
            "adds how often the choice has settled, over all graphs.",
            _of_one_graph(split_curves),
        ),
    ],
    "cities": [
        FigureSpec(
            "map",
            "Figure 9 of the paper: one sample of places, and their links.",
            _of_one_graph(city_map),
        ),
        FigureSpec(
            "graph",
            "Figure 10 of the paper: that graph, laid out by its links.",
            _of_one_graph(city_network),
        ),
        FigureSpec(
            "risk",
            "Figure 11 of the paper: Madrid's MCCV risk on that graph, and its estimates.",
            _of_one_graph(graph_curves),
        ),
    ],
    "wireless": [
        FigureSpec(
            "density",
            "Figure 12 of the paper: the devices' density, and a network.",
            _of_one_graph(density),
        ),
        FigureSpec(
            "sizes",
            "Figure 13 of the paper: the estimate of p, and the size that it implies for the "
            "origin to have a neighbour.",
            sizes,
        ),
        FigureSpec(
            "verification",
            "Figure 14 of the paper: how often the origin has a neighbour in fresh networks of "
            "the estimated sizes.",
            verification,
        ),
    ],
    "designs": [
        FigureSpec(
            "graphs", "Figure 15 of the paper: a graph of each design and n.", design_networks
        ),
        FigureSpec("true-p", "Table 1 of the paper: the true p of each setting.", true_p),
        FigureSpec(
            "error-ratios", f"Figure 16 of the paper: errors at MCCV's m. {_RATIO}", error_ratios
        ),
    ],
    "theory-bound": [
        FigureSpec(
            "terms",
            "Theorem 1 of the paper: the oracle bound and its terms, beside the simulated MSE.",
            bound_curves,
        ),
    ],
    "theory-clt": [
        FigureSpec(
            "quantiles",
            "The paper's central limit theorem: the standardised empirical estimator against the "
            "standard normal, as n p grows.",
            normal_quantiles,
        ),
    ],
    "estimators": [
        FigureSpec(
            "accuracy",
            "Beyond the paper: each estimator's MSE over the empirical one's, in twenty cases.",
            accuracy,
        ),
    ],
    "oracle-growth": [
        FigureSpec(
            "m",
            "Beyond the paper: the median oracle m against n, and against the origin's degree.",
            oracle_growth,
        ),
    ],
    "local-features": [
        FigureSpec(
            "accuracy",
            "Beyond the paper: the MSE of dmc.clustering and dmc.path_lengths against the plain "
            "estimates', in seventeen cases.",
            feature_accuracy,
        ),
    ],
}

# Where the general tables would leave out what matters.
TABLES = {"theory-bound": bound_tables}

FINDINGS: dict[str, Callable[[xr.Dataset], Iterator[Finding]]] = {
    "sbm-mse": block_models.fifty_vertices,
    "sbm-growth": block_models.growth,
    "mccv-stability": block_models.stability,
    "cities": applications.cities,
    "wireless": applications.wireless,
    "designs": applications.designs,
    "theory-bound": theorems.bound,
    "theory-clt": theorems.central_limit,
    "oracle-growth": block_models.huge_graphs,
}
