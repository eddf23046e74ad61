"""The accuracy suite: the default estimator and its rivals on twenty kinds of graph."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import dmc
from dmc.errors import unknown
from dmc.estimators.mccv.method import checked_method
from dmc.experiments import cities, designs, sbm_growth, sbm_mse, wireless
from dmc.models import RCM, Gaussian
from dmc.models.model import Model
from dmc.studies.suite import Comparison, chung_lu

CASES: dict[str, Callable[[], Model]] = {
    "sbm-49": partial(sbm_mse.model, 49),
    "sbm-49-directed": lambda: replace(sbm_mse.model(49), directed=True),
    "sbm-100": partial(sbm_growth.model, 100),
    "sbm-500": partial(sbm_growth.model, 500),
    "sbm-500-directed": partial(sbm_growth.model, 500, directed=True),
    "wireless-100": partial(wireless.model, 100),
    "wireless-1000": partial(wireless.model, 1000),
    "cities": partial(cities.model, 250),
    **{
        f"{design}-{origin}": partial(designs.model, design, origin, 75)
        for design, origins in designs.ORIGINS.items()
        for origin in origins
    },
    "soft-rcm": lambda: RCM(
        designs.FEATURES["gaussian-mixture"],
        Gaussian(0.5, height=0.3),
        origin=(0, 0),
        n=500,
        directed=False,
    ),
    "chung-lu-4": partial(chung_lu, 400, origin_weight=4),
    "chung-lu-25": partial(chung_lu, 400, origin_weight=25),
}


def model(case: str) -> Model:
    if case not in CASES:
        raise unknown("case", case, CASES)
    return CASES[case]()


compare = Comparison(model, checked_method(ties="average", splits=100), keep=(), with_default=True)

study = dmc.Study(
    compare,
    grid={"case": list(CASES)},
    replicates=2000,
    seed=7,
    name="estimators",
    constants=compare.constants,
    coords=compare.labels,
)
