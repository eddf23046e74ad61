"""A built-in study that has gained outputs still grows the stores of its earlier edition."""

from dmc.engine.store.files.interface import Location
from dmc.engine.store.store import Store
from dmc.engine.study.code.changes import Code
from dmc.engine.study.definition import Study
from dmc.engine.study.simulation import Simulation
from dmc.text.notices import notice


def edition_for(study: Study, location: Location) -> Study:
    """`study`, or the earlier edition that its `simulate` offers, if that made the store."""
    make_earlier = vars(type(study.simulate)).get("_earlier_edition")
    store = make_earlier and Store.find(location)
    if not make_earlier or not store:
        return study
    earlier: Study = make_earlier(study.simulate, study)
    if Code.of(Simulation.of(earlier)).parts != store.manifest.code.parts:
        return study
    notice(
        f"{location} was made by an earlier edition of this study, and keeps its outputs. For the "
        "newer ones too, run the study into another store."
    )
    return earlier
