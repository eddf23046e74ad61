"""Each private interface that dmc uses still does what dmc needs. An upgrade may end that."""

import contextlib
import sys

import numba
import numpy as np
import pytest
from scipy import stats

from dmc.private_api import NUMBA_NO_REFCOUNT, around_new_imports, scipy_histogram, scipy_parameters


def test_numba_compiles_without_reference_counting():
    def new_array(size):
        return np.empty(size)

    def first(values):
        return values[0]

    assert numba.njit(**NUMBA_NO_REFCOUNT)(first)(np.array([2.5])) == 2.5
    # An array cannot be made without reference counts, so this shows that the option took effect.
    assert len(numba.njit(new_array)(3)) == 3
    with pytest.raises(numba.TypingError, match="Only accept returning of array passed"):
        numba.njit(**NUMBA_NO_REFCOUNT)(new_array)(3)


def test_a_modules_first_import_can_be_surrounded(monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    names = []
    with around_new_imports(lambda name: contextlib.nullcontext(names.append(name))):
        for _ in range(2):
            import colorsys  # noqa: F401
    assert names == ["colorsys"]


def test_scipys_new_distributions_give_their_parameters():
    assert scipy_parameters(stats.Normal(mu=1, sigma=2)) == {"mu": 1, "sigma": 2}
    assert scipy_parameters(stats.norm(1, 2)) is None


def test_scipys_histogram_gives_its_counts_and_edges():
    counts, edges = scipy_histogram(stats.rv_histogram(([1, 3], [0, 1, 2]), density=False))
    assert (list(counts), list(edges)) == ([1, 3], [0, 1, 2])
    assert scipy_histogram(stats.norm) is None
