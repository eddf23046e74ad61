"""The oracle inequality of Serra and Mandjes (Theorem 1), evaluated for a model."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from dmc.errors import DmcError, whole_number
from dmc.estimators.bound.moments import empirical_mse, link_variance, local_p, moment_ratio
from dmc.estimators.mccv.weights import gamma_for
from dmc.models.features.base import brief
from dmc.models.rcm.model import RCM
from dmc.models.sbm.model import SBM
from dmc.numerics.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

Gains = str | float | Sequence[float] | Callable[[int], float]

TERMS = ("start", "noise", "drift")


def oracle_bound(
    model: RCM | SBM,
    gains: Gains,
    k: int | Iterable[int],
    *,
    k0: int = 0,
    replicates: int = 500,
    seed: int = 0,
) -> "xr.Dataset":
    r"""Evaluate the paper's upper bound on the MSE of the estimate at distance k + 1.

    This is Theorem 1 of Serra and Mandjes (Section 4). The estimate moves towards the mean degree
    of shell i + 1, over n, by a share :math:`g_i`, the gain.
    With :math:`G = g_{k_0} + \dots + g_k`, its mean squared error is at most a constant times

    .. math::

        \underbrace{\mathrm{MSE}_{k_0} e^{-2G}}_{\text{start}}
        + \underbrace{\sum_{i=k_0}^k g_i^2}_{\text{noise}}
        + \underbrace{G^2 \left(\frac{3 + 4 \sigma^2 \ln n}{n} + s\right)}_{\text{drift}}.

    Here :math:`\sigma^2` is the variance of a random pair's link probability. The spread s is the
    expected largest squared difference between the origin's p and that of a vertex within distance
    k + 1. The paper does not give the constant.

    Parameters
    ----------
    model
        An `RCM` or an `SBM`.
    gains
        The gains for i = 0, 1, ...: "shell" for 1 / (i + 2), "geometric" for the default gamma, one
        number, a sequence, or a function of i.
    k
        The last step, or several.
    k0
        The first step.
    replicates
        How many graphs are sampled for the expectations that have no closed form.
    seed
        The seed of those graphs.

    Returns
    -------
    xarray.Dataset
        The terms `start`, `noise` and `drift`, their sum `bound`, the simulated `mse`, and
        `spread`, along `k` if there are several steps. Also `variance`, and for an RCM
        `moment_ratio`, which the theorem needs to stay bounded as n grows. Each `x` has its Monte
        Carlo error in `x_mcse`.

    Raises
    ------
    DmcError
        If the model is of another kind, a gain is not between 0 and 1, or a step is not between
        `k0` and n.

    Examples
    --------
    >>> import dmc
    >>> model = dmc.models.SBM([10, 40], [[0.3, 0.01], [0.01, 0.5]])
    >>> terms = dmc.oracle_bound(model, 0.1, k=2)
    >>> round(float(terms["noise"]), 6), bool(terms["mse"] < terms["bound"])
    (0.03, True)
    """
    import xarray as xr

    if not isinstance(model, RCM | SBM):
        raise DmcError(f"model is {brief(model)}; the bound needs an RCM or an SBM.")
    k0 = whole_number("k0", k0, 0)
    steps = [whole_number("k", step, k0) for step in (k if isinstance(k, Iterable) else [k])]
    if not steps or max(steps) > model.n:
        raise DmcError(f"k is {brief(k)}; give one or more steps from k0 = {k0} to n = {model.n}.")
    sequence = gain_sequence(gains, model.n, max(steps) + 1)
    count = whole_number("replicates", replicates, 2)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    bound = Bound(model, rng)
    graphs = [bound.statistics(model.sample(rng), sequence[None], k0, rng) for _ in range(count)]
    result = xr.Dataset(coords={"k": list(range(k0, max(steps) + 1))})
    for name in graphs[0]:
        values = np.array([graph[name][0] for graph in graphs])
        dims = ("k",) * (values.ndim - 1)
        result[name] = dims, values.mean(axis=0)
        # Shifted, so that a statistic that never varies has an error of exactly 0.
        result[f"{name}_mcse"] = dims, (values - values[0]).std(axis=0, ddof=1) / math.sqrt(count)
    if isinstance(model, RCM):
        result["moment_ratio"], result["moment_ratio_mcse"] = moment_ratio(model, rng)
    return result.sel(k=steps if isinstance(k, Iterable) else steps[0])


def gain_sequence(gains: Any, n: int, count: int) -> Floats:
    """The first `count` gains."""
    values = gains
    if isinstance(gains, str):
        if gains not in ("shell", "geometric"):
            raise DmcError(
                f"gains is {gains!r}; give 'shell', 'geometric' or numbers. The bound does not "
                "cover 'vertex' weights, whose gains are random."
            )
        values = 1 / np.arange(2, count + 2) if gains == "shell" else [gamma_for(n)] * count
    elif isinstance(gains, Real):
        values = [gains] * count
    elif callable(gains):
        values = [gains(step) for step in range(count)]
    try:
        sequence = np.array(values, dtype=float, ndmin=1)[:count]
    except (TypeError, ValueError):
        sequence = np.empty(0)
    if sequence.shape != (count,) or not ((sequence >= 0) & (sequence <= 1)).all():
        raise DmcError(
            f"gains is {brief(values)}; give a number from 0 to 1 for each step 0 to {count - 1}."
        )
    return sequence


class Bound:
    """Evaluates the inequality on one graph at a time. The theorem is about their means."""

    def __init__(self, model: RCM | SBM, rng: np.random.Generator) -> None:
        self._model = model
        self._local_p = local_p(model, rng)

    def statistics(
        self, graph: Any, gains: Floats, k0: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """An array for each statistic: a row for each row of `gains`, and a column for each k."""
        model, last = self._model, gains.shape[1]
        depth = np.array(graph.distances(0, mode="out")[0])
        near = np.flatnonzero(depth <= last)
        shells = depth[near].astype(int)

        # The estimate at each distance, by the paper's recursion. It stops at the last shell.
        sizes = np.bincount(shells, minlength=last + 1)
        degrees = np.bincount(shells, graph.outdegree(near.tolist()), minlength=last + 1)
        estimates = np.full((len(gains), last + 1), degrees[0] / model.n)
        for shell in range(1, shells.max() + 1):
            old = estimates[:, shell - 1]
            step = gains[:, shell - 1] * (degrees[shell] / (sizes[shell] * model.n) - old)
            estimates[:, shell:] = (old + step)[:, None]
        squared_errors = (estimates - model.p) ** 2

        # How far any vertex's p, up to each distance, lies from the origin's.
        local, widest = self._local_p(graph.vs[near.tolist()]), np.zeros(last + 1)
        np.maximum.at(widest, shells, (local - local[0]) ** 2)
        spread = np.maximum.accumulate(widest)[k0 + 1 :]

        total = np.cumsum(gains[:, k0:], axis=1)
        start = (squared_errors[:, k0, None] if k0 else empirical_mse(model)) * np.exp(-2 * total)
        noise = np.cumsum(gains[:, k0:] ** 2, axis=1)
        variance = link_variance(model, rng)
        drift = total**2 * ((3 + 4 * variance * math.log(model.n)) / model.n + spread)
        return {
            **dict(zip(TERMS, (start, noise, drift), strict=True)),
            "bound": start + noise + drift,
            "mse": squared_errors[:, k0 + 1 :],
            "spread": np.broadcast_to(spread, total.shape),
            "variance": np.full(len(gains), variance),
        }
