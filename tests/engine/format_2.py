"""The study in tests/data/format-2.zip. It uses every part of the format; change neither.

The archive holds `whole.zarr`, run with `study(6)`, and `shard.zarr`, which has only shard 1/3 of
`study(11)`, mostly in segments.
"""

import warnings

import numpy as np
import pandas as pd

import dmc


def generate(rng, size, shape):
    draws = rng.random(size) * shape[0]
    if draws[0] < 0.15:
        raise ValueError("too small")
    return draws


def ends(data):
    if data[1] > 0.7:
        warnings.warn("large", stacklevel=1)
    return {"estimate": pd.Series(data[[0, -1]], ["first", "last"]), "inner": {"size": len(data)}}


def choosy(data, rng):
    if data[1] < 0.2:
        raise ArithmeticError("no choice")
    return {
        "estimate": pd.Series({"last": data[-1] + rng.random()}),
        "pick": "größer" if data[0] > data[1] else None,
        "draws": ("place", data),
        "nothing": np.nan,
    }


def study(replicates, **more):
    return dmc.Study(
        generate,
        grid={"size": [2, 3, 4], "shape": dmc.Levels({"unit": (1,), "double": (2,)})},
        replicates=replicates,
        seed=7,
        where=lambda size, shape: size < 4 or shape == (1,),
        common="shape",
        constants=lambda size, shape: {"truth": pd.Series(shape[0] / 2, ["last", "first"])},
        estimators={"ends": ends, "choosy": choosy, **more},
        block_size=8,
    )
