"""SciPy's distributions as features: frozen or new-style, continuous, discrete or multivariate."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmc.errors import DmcError
from dmc.models.features.base import Conditional, Features, brief
from dmc.models.features.families import Beta, Normal, Uniform, positive_definite
from dmc.numerics.arrays import Floats
from dmc.tags import stored_as

MAX_ATOMS = 2_000_000
_NEGLIGIBLE = 1e-15
_LEVELS = np.linspace(0, 1, 66)[1:-1]


def is_scipy(value: Any) -> bool:
    """Whether `value` behaves like a SciPy distribution of any style, or a density estimate."""
    return not isinstance(value, type) and (
        hasattr(value, "rvs")
        or (hasattr(value, "sample") and hasattr(value, "icdf"))
        or (hasattr(value, "resample") and hasattr(value, "pdf"))
    )


def from_scipy(distribution: Any) -> Features:
    """Wrap a distribution, or swap it for the equal family that samples faster."""
    name = _name(distribution)
    try:
        trial = _draw(distribution, np.random.default_rng(0), 7)
    except (TypeError, ValueError) as error:
        raise DmcError(
            f"The distribution {name} gives no sample ({brief(str(error))}); freeze it with one "
            "valid value for each parameter, as in scipy.stats.gamma(2), and give a list of "
            "distributions for independent coordinates."
        ) from None
    if not np.isfinite(trial).all():
        raise DmcError(f"The distribution {name} gives {trial[0]}; check its parameters.")
    if family := _family(name, distribution):
        return family
    if hasattr(distribution, "ppf") or hasattr(distribution, "icdf"):
        if trial.shape[1] > 1:
            raise DmcError(
                f"The distribution {name} has arrays for parameters; give a list of "
                "distributions for independent coordinates."
            )
        return Univariate(name, _univariate_identity(distribution), distribution)
    return Multivariate(name, _parameters(distribution), distribution, trial.shape[1])


@stored_as("Univariate", {"name": "name", "identity": "identity"})
@dataclass(frozen=True)
class Univariate(Features):
    """A SciPy distribution of one variable. A store knows it by its `name` and `identity`."""

    name: str
    identity: str
    distribution: Any = field(compare=False, repr=False)

    @property
    def dimension(self) -> int:
        return 1

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return _draw(self.distribution, rng, size)

    def _atoms(self) -> tuple[Floats, Floats] | None:
        if not _is_discrete(self.distribution):
            return None
        family = getattr(self.distribution, "dist", self.distribution)
        if hasattr(family, "xk"):
            shift = self.distribution.support()[0] - family.xk[0]
            return (family.xk + shift).astype(float)[:, None], family.pk
        quantile = _quantile_function(self.distribution)
        start = end = float(quantile(0.5))
        # Doubling outwards, since SciPy searches without end for a heavy tail's far quantiles.
        step = 16
        while step <= MAX_ATOMS:
            low, high = self.distribution.cdf([start - step - 1, end + step])
            if low + (1 - high) <= _NEGLIGIBLE:
                values = start + np.arange(-step, step + 1.0)
                return values[:, None], np.asarray(self.distribution.pmf(values))
            step *= 4
        return None

    def _conditional(self, earlier: Floats) -> Conditional | None:
        # SciPy wraps von Mises draws round the circle, but not their cdf.
        if _is_discrete(self.distribution) or self.name == "vonmises":
            return None
        return self.distribution.cdf, _quantile_function(self.distribution)


@stored_as("Multivariate", {"name": "name", "identity": "identity", "coordinates": "coordinates"})
@dataclass(frozen=True)
class Multivariate(Features):
    """A SciPy distribution of several variables. A store knows it by its `name` and `identity`."""

    name: str
    identity: str
    distribution: Any = field(compare=False, repr=False)
    coordinates: int

    @property
    def dimension(self) -> int:
        return self.coordinates

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return _draw(self.distribution, rng, size).reshape(size, self.coordinates)

    def _conditional(self, earlier: Floats) -> Conditional | None:
        from scipy.special import stdtr, stdtrit

        if self.name != "multivariate_t" or not positive_definite(self.distribution.shape):
            return None
        df = self.distribution.df
        centre, scale, standard = Normal(
            self.distribution.loc, self.distribution.shape
        )._regression(earlier)
        freedom = df + earlier.shape[1]
        scales = scale * np.sqrt((df + np.square(standard).sum(axis=1, keepdims=True)) / freedom)
        return (
            lambda x: stdtr(freedom, (x - centre) / scales),
            lambda u: centre + scales * stdtrit(freedom, u),
        )


def _draw(distribution: Any, rng: np.random.Generator, size: int) -> Floats:
    if size == 0:
        return _draw(distribution, np.random.default_rng(0), 1)[:0]
    if hasattr(distribution, "rvs"):
        values = distribution.rvs(size=size, random_state=rng)
    elif hasattr(distribution, "sample"):
        values = distribution.sample(size, rng=rng)
    else:
        values = distribution.resample(size, seed=rng).T
    return np.ascontiguousarray(values, dtype=float).reshape(size, -1)


def _name(distribution: Any) -> str:
    family = getattr(distribution, "dist", distribution)
    if type(family).__module__.startswith("scipy.") and hasattr(family, "name"):
        return str(family.name)
    return type(family).__name__.removesuffix("_frozen").removesuffix("_gen")


def _family(name: str, distribution: Any) -> Features | None:
    if not type(getattr(distribution, "dist", distribution)).__module__.startswith("scipy."):
        return None
    if name == "multivariate_normal" and hasattr(distribution, "cov"):
        regular = positive_definite(distribution.cov)
        return Normal(distribution.mean, distribution.cov) if regular else None
    if name in ("norm", "Normal", "StandardNormal") and np.ndim(distribution.mean()) == 0:
        variance = distribution.var() if name == "norm" else distribution.variance()
        return Normal(distribution.mean(), variance)
    if name in ("uniform", "Uniform") and np.ndim(distribution.mean()) == 0:
        return Uniform(*distribution.support())
    if name == "beta" and np.array_equal(distribution.support(), (0, 1)):
        shapes = {**dict(zip("ab", distribution.args, strict=False)), **distribution.kwds}
        return Beta(shapes["a"], shapes["b"])
    return None


def _quantile_function(distribution: Any) -> Any:
    return distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf


def _is_discrete(distribution: Any) -> bool:
    kinds = type(getattr(distribution, "dist", distribution)).__mro__
    return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in kinds)


def _univariate_identity(distribution: Any) -> str:
    """Quantiles identify a distribution however it was built, a user's subclass included."""
    quantiles = np.asarray(_quantile_function(distribution)(_LEVELS), dtype=float)
    values = np.concatenate([quantiles, distribution.cdf(quantiles), distribution.support()])
    # Rounded, so that another CPU or SciPy release gives the same digest.
    noise = np.abs(values) < 1e-9 * np.abs(quantiles).max()
    text = " ".join(f"{value:.6e}" for value in np.where(noise, 0, values))
    return f"quartiles {quantiles[15]:.4g} to {quantiles[48]:.4g}, {_digest(text)}"


def _parameters(distribution: Any) -> str:
    """The numbers that a multivariate distribution holds, as text or, if many, as a digest."""
    found = {}
    for name in sorted({*vars(distribution), "cov", "weights"}):
        value: Any = getattr(distribution, name, None)
        derived = name.startswith(("_", "log_", "cho_", "inv_")) or callable(value)
        if not derived and np.asarray(value).dtype.kind in "iuf":
            found[name] = " ".join(f"{number:.10g}" for number in np.ravel(value))
    text = ", ".join(f"{name} = {value}" for name, value in found.items())
    return text if len(text) <= 120 else _digest(text)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
