"""The flags that say how to read a network, and the account of what was read."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from dmc.graphs.io.request import Request
    from dmc.graphs.network import Network

FILE_HELP = (
    "A network: an edge list, table, matrix, GML, GraphML, GEXF, Pajek, JSON, DOT, or another "
    "format of docs/file-formats.md."
)


def _option(help: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar, rich_help_panel="Reading the file")


Directed = Annotated[bool | None, _option("Override the direction.", "--directed/--undirected")]
Columns = Annotated[
    str | None,
    _option("The edges' columns, by name or number from 1.", metavar="SOURCE,TARGET[,WEIGHT]"),
]
Header = Annotated[
    bool | None, _option("Whether the first row is a header.", "--header/--no-header")
]
Separator = Annotated[
    str | None, _option("Between columns: a character, tab or space.", metavar="TEXT")
]
Layout = Annotated[
    str | None, _option("What a table holds: edges, matrix or neighbours.", metavar="NAME")
]
Encoding = Annotated[str | None, _option("The text's encoding, such as cp1252.", metavar="NAME")]
Part = Annotated[
    str | None,
    _option("A workbook's sheet, an archive's file, or a variable's name.", metavar="NAME"),
]
Nodes = Annotated[
    str | None,
    _option("A table of all vertices, with any labels and coordinates.", metavar="FILE"),
]
MinWeight = Annotated[
    float | None, _option("Keep only the edges of at least this weight.", metavar="X")
]
Relation = Annotated[
    str | None,
    _option("Keep only the edges of this kind, such as advice, or wave=2.", metavar="NAME"),
]
TwoMode = Annotated[
    bool | None,
    _option(
        "Whether the edges join two kinds of vertex, such as users and films.",
        "--two-mode/--one-mode",
    ),
]


def request(*, columns: str | None = None, **flags: Any) -> "Request":
    """The reader's options, from the flags of the same names."""
    from dmc.graphs.io.request import Request

    chosen = None if columns is None else [column.strip() for column in columns.split(",")]
    return Request(columns=chosen, **flags)


def account(network: "Network") -> list[tuple[str, str]]:
    """Labelled lines that tell the user what was read."""
    from dmc.graphs.io.request import counted, listed
    from dmc.text.tables import printable

    graph = network.adjacency
    size = f"{counted(graph.vertices, 'vertex', 'vertices')}, {counted(graph.edges, 'edge')}"
    rows = [("Read", f"{size} ({printable(network.format)})")]
    if network.columns:
        rows.append(("Columns", listed(network.columns)))
    kind = "directed" if graph.directed else "undirected"
    rows.append(("Direction", f"{kind}, {network.direction}"))
    if network.sides is not None:
        second = int(network.sides.sum())
        rows.append(("Sides", f"two modes, of {graph.vertices - second:,} and {second:,} vertices"))
    if isolated := isolated_vertices(network):
        rows.append(("Isolated", counted(isolated, "vertex", "vertices")))
    if network.loops_dropped or network.duplicates_dropped:
        repeats = counted(network.duplicates_dropped, "repeated edge")
        rows.append(("Dropped", f"{counted(network.loops_dropped, 'loop')}, {repeats}"))
    return rows


def isolated_vertices(network: "Network") -> int:
    alone = network.adjacency.degrees == 0
    if network.adjacency.directed:
        alone[network.adjacency.indices] = False
    return int(alone.sum())
