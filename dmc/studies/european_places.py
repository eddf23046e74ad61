"""The European places of the study `cities`, from GeoNames (CC BY 4.0, see data/CREDIT.txt)."""

from importlib.resources import files

import numpy as np

# A position is (latitude, longitude) in degrees, and a country is its ISO 3166 code.
PLACES = np.loadtxt(
    str(files("dmc.studies") / "data" / "geonames_europe.csv.gz"),
    dtype=[("country", "U2"), ("position", float, 2), ("population", float)],
    delimiter=",",
    skiprows=1,
)
MADRID = (40.4165, -3.70256)
