"""Freezes what the installed dmc makes: `python -m tests.released.record COMMIT`, at a release.

It writes the archive of stores and the list of public names that the tests here hold dmc to. First
give the release a module of studies that use what it adds, and list that in `RELEASES`.
"""

import inspect
import json
import shutil
import sys
import tempfile
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import typer
import xarray as xr
from distributed import Client

import dmc
from tests.released import second_studies
from tests.released import studies as first_studies

DATA = Path(__file__).parents[1] / "data"
# Each release's commit, and the studies in its archive.
RELEASES = {"e217db0": first_studies, "981d5f9": second_studies}


def arrays(store):
    """Every array of a store and of its stages, by name, with its dimensions in the name."""
    found = {}
    for group in (None, *dmc.status(store).stages):
        for name, variable in dmc.open(store, group=group).variables.items():
            values = variable.values.astype(str) if variable.dtype == object else variable.values
            found[f"{group or ''}:{name}:{','.join(variable.dims)}"] = values
    return found


def parameters(function):
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [each.name, each.kind.name, each.default is each.empty]
        for each in listed
        if not each.name.startswith("_")
    ]


def python_interface(returned):
    """The parameters of each public name. `returned` adds objects that only a call gives."""
    found = {}

    def add_members(prefix, cls):
        fields = getattr(cls, "__dataclass_fields__", {})
        for name in {*dir(cls), *fields} - set(dir(ValueError)):
            if not name.startswith("_"):
                member = getattr(cls, name, None)
                found[f"{prefix}.{name}"] = parameters(member) if inspect.isfunction(member) else []

    for module in (dmc, dmc.models, dmc.report):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(value) if callable(value) else []
            if isinstance(value, type):
                add_members(f"{module.__name__}.{name}", value)
    for label, value in returned.items():
        add_members(label, type(value))
    return dict(sorted(found.items()))


def returned_objects(stores):
    """`stores` is an empty folder."""
    shutil.unpack_archive(DATA / "released-e217db0.zip", stores)
    status = dmc.status(stores / "failures.zarr")
    graph = dmc.read_graph(DATA.parents[1] / "docs" / "data" / "village.csv")
    return {
        "Dataset.dmc": xr.Dataset().dmc,
        "status()": status,
        "status().failures[0]": status.failures[0],
        "replay()": dmc.replay(stores / "sbm-mse.zarr", replicate=0),
        "estimate(origins)": dmc.estimate(graph, ["Mill"]),
        "read_points()": dmc.read_points(DATA.parents[1] / "docs" / "data" / "village-places.csv"),
        "estimate(origin)": dmc.estimate(graph, "Mill"),
        "clustering()": dmc.clustering(graph, "Mill"),
        "path_lengths()": dmc.path_lengths(graph, "Mill"),
    }


def command_line():
    """Each command's arguments in order, and its flags."""
    (script,) = set(entry_points(group="console_scripts", name="dmc"))
    root = typer.main.get_command(sys.modules[script.load().__module__].app)
    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": sorted(
                flag
                for p in command.params
                for flag in (*p.opts, *p.secondary_opts)
                if flag.startswith("-")
            ),
        }
        for name, command in {"": root, **root.commands}.items()
    }


def main(commit):
    warnings.simplefilter("ignore")
    studies = RELEASES[commit]
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryDirectory() as scratch,
        Client(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as client,
    ):
        for name in studies.NAMES:
            made, grown = Path(folder, f"{name}.zarr"), Path(scratch, f"{name}.zarr")
            dmc.run(studies.as_made(name), made, client)
            np.savez(Path(folder, f"{name}-made.npz"), **arrays(made))
            shutil.copytree(made, grown)
            dmc.run(studies.as_grown(name), grown, client)
            np.savez(Path(folder, f"{name}-grown.npz"), **arrays(grown))
        shutil.make_archive(str(DATA / f"released-{commit}"), "zip", folder)
        interface = {
            "python": python_interface(returned_objects(Path(scratch, "first"))),
            "commands": command_line(),
        }
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in names.items())
        + "\n }"
        for part, names in interface.items()
    ]
    (DATA / f"released-{commit}.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1])
