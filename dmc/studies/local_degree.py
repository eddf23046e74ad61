"""Studies of the local degree estimator on a model of random graphs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from dmc.engine.study.definition import Study
from dmc.errors import DmcError, unknown
from dmc.estimators.mccv.method import Method, checked_method
from dmc.estimators.mccv.weights import BUILT_IN, Weights
from dmc.models.model import Model
from dmc.studies.replicate import BUILT_IN_ESTIMATORS, Further, LocalDegree


def local_degree_study(
    model: Model | Callable[..., Model],
    grid: Mapping[str, Any] | None = None,
    replicates: int = 1000,
    seed: int = 0,
    *,
    splits: int | Sequence[int] | None = 100,
    weights: Weights = BUILT_IN,
    gamma: float | None = None,
    smoothness: float | None = None,
    ties: str = "random",
    m_max: int | None = None,
    by: str = "m",
    keep: str | Sequence[str] = (),
    estimators: Mapping[str, Further] | Sequence[Further] = (),
    name: str = "local-degree",
    **options: Any,
) -> Study:
    """Make a study in which each replicate draws a graph and estimates its origin's p.

    A replicate's graph depends only on the model, the seed, the cell and the replicate's number.

    Parameters
    ----------
    model : Model or callable
        One from `dmc.models`, or a function of the grid's parameters that returns one.
    grid : dict, list of dict or DataFrame, optional
        The cells, as in `dmc.Study`.
    replicates : int, default 1000
        Graphs in each cell.
    seed : int, default 0
        Sets all the random numbers.
    splits : int, list of int or None, default 100
        The number of MCCV splits, or None for no MCCV. With several numbers, each graph is judged
        after each of them, along a dimension ``splits``.
    weights, gamma, smoothness, ties, m_max, by
        As in `dmc.curves`.
    keep : str or list of str, optional
        "p_curve", "risk" or both, to store these for every m.
    estimators : dict or list, optional
        Further estimators by label: "mccv", a `method` of `dmc.estimate`, or a function of an
        igraph graph and its origin's index that returns an estimate of p. Each fails alone, and
        one that is added to a finished store is the only one computed.
    name : str, default "local-degree"
        Shown in summaries and reports.
    **options
        `until`, `then`, `block_size`, `where`, `timeout`, `threads` or `common`, as in `dmc.Study`.

    Returns
    -------
    Study
        Its results hold the true ``p_true``, the plain ``p_empirical`` and, along ``weights``, the
        oracle's and MCCV's m and estimate. Further estimators are in ``p_estimate``, along
        ``estimator``.

    Raises
    ------
    DmcError
        If the model does not take the grid's parameters, or an option is unknown or out of range.

    Examples
    --------
    >>> import dmc
    >>> from dmc.models import RCM, Disc, Uniform
    >>> def model(n):
    ...     return RCM(Uniform(0, [1, 1]), Disc(0.2), origin=(0.5, 0.5), n=n)
    >>> study = dmc.local_degree_study(model, grid={"n": [50, 100]}, replicates=200, seed=1)
    >>> round(study.constants(n=50)["p_true"], 4)
    0.1257
    """
    if not isinstance(model, Model) and not callable(model):
        raise DmcError(
            f"model is a {type(model).__name__}; give one from dmc.models, or a function of the "
            "grid's parameters that returns one."
        )
    if isinstance(model, Model) and grid is not None and len(grid):
        raise DmcError(
            f"The grid has {', '.join(map(str, grid))}, but the model is fixed; give a function "
            "of the grid's parameters that returns a model."
        )
    method = checked_method(
        weights=weights,
        gamma=gamma,
        smoothness=smoothness,
        ties=ties,
        m_max=m_max,
        by=by,
        splits=None if isinstance(splits, int) and splits == 0 else splits,
    )
    simulate = LocalDegree(model, method, _kept(keep, method), _labelled(estimators, method))
    coords: dict[str, Any] = {"weights": method.labels}
    if len(method.splits) > 1:
        coords["splits"] = method.splits
    if simulate.estimators:
        coords["estimator"] = list(simulate.estimators)
    for option in options:
        if option not in (
            known := ("until", "then", "block_size", "where", "timeout", "threads", "common")
        ):
            raise unknown("option", option, [*(local_degree_study.__kwdefaults__ or ()), *known])
    return Study(
        simulate,
        grid,
        replicates,
        seed,
        name=name,
        constants=simulate.constants,
        coords=coords,
        **options,
    )


def _kept(keep: Any, method: Method) -> tuple[str, ...]:
    names = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    for name in names:
        if name not in ("p_curve", "risk"):
            raise unknown("variable to keep", name, ["p_curve", "risk"])
    if "risk" in names and not method.splits:
        raise DmcError("keep holds 'risk' but there are no splits; set splits, or leave it out.")
    return tuple(sorted(set(names)))


def _labelled(estimators: Any, method: Method) -> dict[str, Further]:
    if isinstance(estimators, Mapping):
        pairs = list(estimators.items())
    else:
        several = isinstance(estimators, Iterable) and not isinstance(estimators, str)
        listed = estimators if several else [estimators]
        pairs = [(getattr(each, "__name__", each), each) for each in listed]
    for label, estimator in pairs:
        if not callable(estimator) and estimator not in BUILT_IN_ESTIMATORS:
            raise unknown("estimator", estimator, BUILT_IN_ESTIMATORS)
        if not isinstance(label, str) or [other for other, _ in pairs].count(label) > 1:
            raise DmcError(
                f"An estimator has the label {label!r}; give a dict with a text label for each."
            )
        if estimator == "mccv" and not method.splits:
            raise DmcError("estimators holds 'mccv' but there are no splits; set splits.")
    return dict(pairs)
