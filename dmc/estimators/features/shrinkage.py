"""Moving a noisy estimate towards a steadier one, which may be biased."""

import numpy as np
from numpy.typing import ArrayLike

from dmc.numerics.arrays import Floats

CONFLICT = 2.5  # Standard errors. A target that is further away is evidence of an unusual origin.


def shrunk(own: ArrayLike, target: ArrayLike, error: ArrayLike, limit: float) -> Floats:
    """`own`, moved towards `target` by at most `limit` times its standard `error`.

    This is Efron and Morris's limited translation: however wrong the target is, the move adds about
    `limit`^2 times the variance to the squared error. Past `CONFLICT` the move fades as 1 / gap.
    """
    own, error = np.asarray(own, float), np.asarray(error, float)
    gap = np.asarray(target, float) - own
    fading = np.divide(
        CONFLICT * error, abs(gap), out=np.ones_like(gap), where=abs(gap) > CONFLICT * error
    )
    furthest = limit * error * fading
    return np.asarray(own + np.clip(gap, -furthest, furthest))
