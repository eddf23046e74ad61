"""Results made in memory, in the layout that `dmc.open` gives."""

import numpy as np
import xarray as xr

import dmc  # noqa: F401 (gives a Dataset its .dmc)

WEIGHTS = ["vertex", "shell", "geometric"]


def results(grid, coords=None, status=None, **variables):
    """Each variable is an array over (grid, replicate), or (further dimensions, array)."""
    outer = [*grid, "replicate"]
    data = {
        name: ([*outer, *value[0]], value[1]) if isinstance(value, tuple) else (outer, value)
        for name, value in variables.items()
    }
    dataset = xr.Dataset(data, {**grid, **(coords or {})}, {"grid": list(grid), "study": "test"})
    shape = [dataset.sizes[dim] for dim in outer]
    dataset["replicate_status"] = (outer, np.ones(shape, np.uint8) if status is None else status)
    if status is not None:
        for name in variables:
            dataset[name] = dataset[name].where(dataset["replicate_status"] == 1)
    return dataset.assign_coords(replicate=np.arange(shape[-1]))


def stored(dataset, block):
    """Chunked as a store is: one cell and `block` replicates."""
    return dataset.chunk({**dict.fromkeys(dataset.attrs["grid"], 1), "replicate": block})


def local_degree(sizes=(6, 10), replicates=200, seed=0):
    """Curves whose bias grows with m while their spread falls; shorter where n is smaller."""
    rng = np.random.default_rng(seed)
    n, m = np.array(sizes), np.arange(max(sizes) + 1)
    truth = 2 / n
    noise = rng.normal(size=(len(n), replicates, 3, len(m)))
    noise[..., 0] = noise[:, :, :1, 0]
    curves = truth[:, None, None, None] * (1 + 0.2 * noise / (1 + m) + 0.01 * m)
    curves = np.where(m <= n[:, None, None, None], curves, np.nan)
    oracle = np.nanargmin(abs(curves - truth[:, None, None, None]), axis=-1)
    mccv = rng.integers(0, 4, oracle.shape)
    dataset = results(
        {"n": n},
        {"weights": WEIGHTS, "m": m},
        p_curve=(["weights", "m"], curves),
        p_empirical=curves[:, :, 0, 0],
        m_oracle=(["weights"], oracle.astype(float)),
        p_oracle=(["weights"], np.take_along_axis(curves, oracle[..., None], -1)[..., 0]),
        m_mccv=(["weights"], mccv.astype(float)),
        p_mccv=(["weights"], np.take_along_axis(curves, mccv[..., None], -1)[..., 0]),
    )
    return dataset.assign(p_true=("n", truth))


def with_estimators(grid, status, coords=None, **variables):
    """As `results`, with estimators a, b, ...; `status` is over (grid, replicate, estimator)."""
    labels = list("abcdef"[: status.shape[-1]])
    shaped = {
        name: (["estimator", *value[0]], value[1])
        if isinstance(value, tuple)
        else (["estimator"], value)
        for name, value in variables.items()
    }
    dataset = results(grid, {"estimator": labels, **(coords or {})}, **shaped)
    dataset["estimator_status"] = ([*grid, "replicate", "estimator"], status.astype(np.uint8))
    absent = (dataset["estimator_status"] == 3).all("estimator")
    dataset["replicate_status"] = dataset["replicate_status"].where(~absent, 3)
    for name in variables:
        blank = "" if dataset[name].dtype == object else np.nan
        dataset[name] = dataset[name].where(dataset["estimator_status"] == 1, blank)
    return dataset
