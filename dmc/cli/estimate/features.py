"""`dmc estimate --feature`: the clustering or the path lengths at vertices of a user's file."""

from typing import Any

import dmc
from dmc.cli.estimate.inputs import notify
from dmc.cli.estimate.outputs import Display, print_records, print_table
from dmc.cli.estimate.reading import account
from dmc.errors import DmcError
from dmc.estimators.estimate.fitting import Columns
from dmc.estimators.estimate.text import as_text
from dmc.graphs.network import Network

_MEANINGS = {
    "clustering": "the chance that two neighbours of the origin are linked",
    "path-lengths": "the chance that another vertex lies at that distance from the origin",
}
_SLOW_STEPS = 1e8  # Origins times edges: about a minute.


def refuse_options(feature: str, given: dict[str, Any]) -> None:
    if given:
        flag = f"--{next(iter(given)).replace('_', '-')}"
        raise DmcError(f"{flag} applies to the degree, not to --feature {feature}; leave it out.")


def show(feature: str, network: Network, origins: list[str] | None, display: Display) -> None:
    """No `origins` means every vertex."""
    names = list(network.names or [])
    vertices = range(len(names)) if origins is None else network.find(origins).tolist()
    if len(vertices) > 10 and len(vertices) * network.adjacency.edges > _SLOW_STEPS:
        notify(["Each origin takes a pass over the whole network; --origin NAME is quicker."])
    function = dmc.clustering if feature == "clustering" else dmc.path_lengths
    results = [function(network, names[vertex]) for vertex in vertices]
    ids = [(network.ids or names)[vertex] for vertex in vertices]
    is_one = display.is_one(len(results))
    columns = display.in_order(_columns(results, ids))
    if display.format == "table" and is_one:
        sentence = f"The estimate is {_MEANINGS[feature]}."
        print(as_text(account(network), sentence, repr(results[0])))
    elif display.format == "table":
        legend = [
            ("value", _MEANINGS[feature]),
            ("empirical", "the plain estimate"),
            ("radius", "the steps in the neighbourhood that was used; inf is the whole network"),
        ]
        print_table(network, legend, columns)
    else:
        is_one_row = is_one and feature == "clustering"
        print_records(network, {"feature": feature}, columns, display.format, is_one=is_one_row)


def _columns(results: list[Any], ids: list[Any]) -> Columns:
    """A row for each origin; for path lengths, one for each origin and distance."""
    rows = [
        {"origin": one.origin, "degree": one.degree, **values, "radius": one.radius, "id": key}
        for one, key in zip(results, ids, strict=True)
        for values in _values(one)
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}


def _values(result: Any) -> list[dict[str, Any]]:
    if isinstance(result, dmc.Clustering):
        return [{name: getattr(result, name) for name in ("value", "empirical", "neighbourhood")}]
    arrays = result.value["distance"], result.value, result.empirical
    return [
        {"distance": int(steps) if steps.is_integer() else steps, "value": x, "empirical": plain}
        for steps, x, plain in zip(*(array.values.tolist() for array in arrays), strict=True)
    ]
