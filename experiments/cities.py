"""Madrid among 250 European places, drawn in proportion to their population.

The places are from GeoNames (CC BY 4.0). For your own, set FEATURES to
dmc.read_points("places.csv"). For distances in km, add metric="great-circle" to the model.
"""

import dmc
from dmc.models import RCM, Exponential, Points
from dmc.studies.european_places import MADRID, PLACES

FEATURES = Points(PLACES["position"], weights=PLACES["population"])


def model(n: int) -> RCM:
    return RCM(FEATURES, Exponential(1.5), origin=MADRID, n=n)


study = dmc.local_degree_study(
    model, name="cities", grid={"n": [250]}, replicates=1000, splits=1000, seed=6
)
