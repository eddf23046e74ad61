"""Every use of a dependency's private interface. tests/test_private_api.py notices a change."""

from typing import Any

# The numba option that compiles a function without reference counting.
NUMBA_NO_REFCOUNT = {"_nrt": False}


def scipy_parameters(distribution: Any) -> dict[str, Any] | None:
    """The parameters of one of SciPy's new-style distributions, such as `stats.Normal`."""
    parameters = getattr(distribution, "_original_parameters", None)
    return None if parameters is None else dict(parameters)


def scipy_histogram(distribution: Any) -> Any:
    """The counts and bin edges of a `stats.rv_histogram`; None for other distributions."""
    return getattr(distribution, "_histogram", None)
