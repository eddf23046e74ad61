"""Models of a random graph with an origin, and their parts."""

from dmc.models.features.base import Points
from dmc.models.features.composite import Conditioned, Mixture
from dmc.models.features.families import Beta, Normal, Uniform
from dmc.models.generated import Generated
from dmc.models.rcm.connections import Disc, Exponential, Gaussian
from dmc.models.rcm.model import RCM
from dmc.models.sbm.model import SBM

__all__ = [
    "RCM",
    "SBM",
    "Beta",
    "Conditioned",
    "Disc",
    "Exponential",
    "Gaussian",
    "Generated",
    "Mixture",
    "Normal",
    "Points",
    "Uniform",
]
