"""Fuzz the readers with atheris: any input must give a graph or a `DmcError`.

`make fuzz` runs it for a bounded time, starting from the files of the readers' tests. Arguments go
to libFuzzer. An input that fails is saved; give its path as the argument to run it again.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["dmc.graphs"]):
    from dmc.graphs.io.files import limits
    from dmc.graphs.io.points import load_points
    from dmc.graphs.io.read import read_network
    from dmc.graphs.io.request import Request
    from dmc.graphs.io.tables.reading import read_frame

from dmc.errors import DmcError

OPTIONS = [
    {},
    {"two_mode": True},
    {"two_mode": False},
    {"min_weight": 1.5},
    {"relation": "advice"},
    {"header": True},
    {"header": False},
    {"layout": "edges"},
    {"layout": "matrix"},
    {"layout": "matrix", "two_mode": True},
    {"layout": "neighbours"},
    {"layout": "neighbours", "columns": [1, 2, 3]},
    {"columns": [2, 1, 3]},
    {"nodes": ["a", "b", "c", "1", "2", "3"]},
]
SUFFIXES = ["", ".sif", ".adjlist", ".mtx", ".graph", ".metis", ".gml", ".gexf"]


def read(folder, data):
    """The first byte chooses the reader and its options, and the second the file's suffix."""
    if len(data) < 3:
        return
    path = folder / f"network{SUFFIXES[data[1] % len(SUFFIXES)]}"
    path.write_bytes(data[2:])
    choice = data[0] % (len(OPTIONS) + 3) - len(OPTIONS)
    with contextlib.suppress(DmcError):
        if choice < 0:
            network = read_network(path, None, Request(**OPTIONS[choice]))
            assert len(set(network.names)) == network.adjacency.vertices
            assert all(len(v) == len(network.names) for v in network.attributes.values())
        elif choice == 0:
            load_points(path, Request(), weight=True, name=None, decimal=None)
        elif choice == 1:
            read_frame(path, notify=str)
        else:
            read_network([("a", "b"), ("1", "2")], None, Request(nodes=path))


def seeds():
    """Every text and every byte string among the parameters of the readers' tests."""
    from tests.graphs import (
        test_ends,
        test_points,
        test_read_formats,
        test_read_other_formats,
        test_read_tables,
        test_selection,
    )

    yield from test_read_other_formats.BINARY.values()
    modules = test_ends, test_points, test_read_formats, test_read_other_formats, test_read_tables
    for test in (test for module in (*modules, test_selection) for test in vars(module).values()):
        marks = getattr(test, "pytestmark", []) if callable(test) else []
        for case in (case for mark in marks if mark.name == "parametrize" for case in mark.args[1]):
            for value in case if isinstance(case, tuple) else [case]:
                value = value.replace(" / ", "\n").encode() if isinstance(value, str) else value
                if isinstance(value, bytes) and 12 < len(value) < 5000:
                    yield value


def main():
    # At the real limits, a header that declares millions of vertices would take up all the time.
    limits.MAX_UNLISTED_VERTICES = limits.MAX_UNLISTED_EDGES = 2000
    with tempfile.TemporaryDirectory() as folder:
        corpus = Path(folder, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(seeds()):
            (corpus / f"{number}").write_bytes(b"\0\0" + seed)
            (corpus / f"{number}-options").write_bytes(bytes([number % 256, 0]) + seed)
        is_replay = any(not argument.startswith("-") for argument in sys.argv[1:])
        arguments = [*sys.argv, "-timeout=20", *([] if is_replay else [str(corpus)])]
        atheris.Setup(arguments, lambda data: read(Path(folder), data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
