"""Tell a file's format by its content, or failing that by its name, and call its reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

from dmc.errors import DmcError
from dmc.graphs.io.files.archives import load
from dmc.graphs.io.files.text import to_utf8
from dmc.graphs.io.formats.gml import read_gml
from dmc.graphs.io.formats.graph_xml import read_graph_xml
from dmc.graphs.io.formats.matrix_market import BANNER, read_market
from dmc.graphs.io.formats.pajek import read_pajek
from dmc.graphs.io.layouts.comments import apply_comments
from dmc.graphs.io.layouts.edge_list import read_edges
from dmc.graphs.io.layouts.headers import names_ends
from dmc.graphs.io.layouts.matrix import find_grid, read_grid
from dmc.graphs.io.layouts.neighbours import read_interactions, read_neighbours, read_sif
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.request import FilePath, Request, counted, naming, quoted
from dmc.graphs.io.tables.dialect import read_table
from dmc.graphs.io.tables.frames import is_parquet
from dmc.graphs.io.tables.table import Table, is_number, keyword
from dmc.graphs.io.tables.workbook import choose_sheet, is_workbook, read_sheets
from dmc.graphs.io.tables.wrappings import has_form

Reader = Callable[[bytes, Request], Listing]

LAYOUTS = ("edges", "matrix", "neighbours")

_COMMENTS = re.compile(rb"(?:\s++|[#%].*|/\*.*)*+")
_GML_PAIR = rb'[A-Za-z]\w*+\s++(?:"[^"]*+"|[^\s\["]++)\s++'
_READERS = [
    (rb"<\?xml|<!|<(\w+:)?(graphml|gexf)[\s>]", read_graph_xml),
    (rb"(?:%b|#.*\s++){0,20}graph\s*+\[" % _GML_PAIR, read_gml),
    (rb"(?:.*\n){0,5}?\s*+\* ?(?:network\b(?!,)|(?:vertices|nodes)[ \t]++\d)", read_pajek),
]
_BY_SUFFIX = {".gml": read_gml, ".graphml": read_graph_xml, ".gexf": read_graph_xml}
# Read as a list of edges, these would give a graph of nonsense.
_UNSUPPORTED = {
    rb"(<\?xml[^>]*>\s*)?<(!doctype html|html)": "a web page, not the file that it offers",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
    rb'\{\s*["}]|\[\s*[\[{\]]': "JSON",
    rb"\{\\rtf": "rich text",
    rb"(strict\s+)?(di)?graph\b[^\n{\[]{0,100}\s*\{": "Graphviz DOT",
    rb"dl[\s,]+n[rc]?\s*=?\s*\d": "UCINET DL",
    rb"nodedef>": "GUESS GDF",
    rb"\*node data": "NetDraw VNA",
    rb"\(tlp ": "Tulip",
    rb"leda\.graph": "LEDA",
    rb"(c( .*)?\n)*+p [a-z]+ +\d+ +\d": "DIMACS",
    rb">>(di)?(graph|sparse)6<<": "graph6",
}
_UNSUPPORTED_SUFFIXES = {".lgl": "LGL", ".tgf": "TGF", ".metis": "METIS", ".g6": "graph6"}
_NETWORKX_LIST = re.compile(rb"#.*\n# GMT .*\n#")
_ID_WORDS = ("id", "name", "label", "vertex", "node", "nodeid")
_VERTEX_SHEETS = ("nodes", "vertices", "nodelist", "elements")


def read_listing(path: FilePath, request: Request) -> Listing:
    data, name, vertex_tables = load(path, request)
    if is_workbook(data):
        return _read_workbook(data, request)
    data = to_utf8(data, request)
    suffix = PurePath(name).suffix.lower()
    if reader := _own_reader(data, suffix, request):
        return reader(data, request)
    listing = _read_delimited(data, suffix, request)
    for title, text in vertex_tables.items():
        plain = Request(encoding=request.encoding)
        with naming(title):
            _add_vertices(listing, _table(to_utf8(text, plain), plain), title, request)
    return listing


def is_graph_format(path: FilePath, request: Request) -> bool:
    """Whether the file is in a format that only a graph can have, and so is no table."""
    with naming(path):
        data, name, _ = load(path, request := replace(request, notices=[]))
        if is_workbook(data) or is_parquet(data):
            return False
        return _own_reader(to_utf8(data, request), PurePath(name).suffix, request) is not None


def _own_reader(text: bytes, suffix: str, request: Request) -> Reader | None:
    """The reader of a format that is no table."""
    head = _head(text)
    if BANNER.match(text) or (not request.layout and _lost_banner(text, head, suffix)):
        return read_market
    kind = next((kind for sign, kind in _UNSUPPORTED.items() if re.match(sign, head, re.I)), None)
    readers = (reader for sign, reader in _READERS if re.match(sign, head, re.I))
    if not kind and (reader := next(readers, _BY_SUFFIX.get(suffix))):
        return reader
    if _NETWORKX_LIST.match(text) and b" {" in head:
        kind = "a multiline adjacency list"
    if not request.layout and (kind := kind or _UNSUPPORTED_SUFFIXES.get(suffix)):
        raise DmcError(
            f"it is {kind}; give an edge list, a matrix, or a GML, GraphML, GEXF or Pajek file."
        )
    return None


def _read_delimited(text: bytes, suffix: str, request: Request) -> Listing:
    name = {None: rb"\d++", "neighbours": rb"[^:{]++"}.get(request.layout)
    if name and has_form(text, name + rb":(\s[^:]*)?"):
        separator = b"," if b"," in text else b" "  # Lines such as 1: 2 3, or Al: Bo, Cy.
        text = re.sub(rb"(?m):(?= |\t|$)", separator, text)
        request = replace(request, layout="neighbours", separator=separator.decode())
    if request.layout or request.columns:
        return _read_table(_table(text, request), request)
    if suffix == ".sif":
        separator = b"\t" if b"\t" in text else b" "
        return read_sif(_table(text, replace(request, separator=separator.decode())), request)
    table = _table(text, request)
    may_list_neighbours = suffix in (".adjlist", ".adj") and not find_grid(table, forced=False)
    if may_list_neighbours or _NETWORKX_LIST.match(text):
        request = replace(request, layout="neighbours")
    return _read_table(table, request)


def _head(text: bytes) -> bytes:
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    return text[start : start + 8192]


def _lost_banner(text: bytes, head: bytes, suffix: str) -> bool:
    """Whether the text opens with the size line of a Matrix Market file."""
    size = re.match(rb"([1-9]\d*)[ \t]+\1[ \t]+(\d{1,18})[ \t]*\n", head)
    if size is None or suffix == ".mtx":
        return size is not None
    lines = text.rstrip().count(b"\n", text.find(size[0]))
    return lines == int(size[2]) and (lines > 20 or len(head.split(b"\n")[1].split()) == 2)


def _table(text: bytes, request: Request) -> Table:
    return read_table(text, request, lambda row: names_ends(row, request))


def _read_table(table: Table, request: Request) -> Listing:
    may_be_matrix = request.layout == "matrix" or not (request.layout or request.columns)
    if request.layout == "neighbours":
        listing = read_neighbours(table, request)
    elif may_be_matrix and (grid := find_grid(table, forced=request.layout == "matrix")):
        return read_grid(grid, request)
    elif request.columns or names_ends(table.row(0), request):
        listing = read_edges(table, request)
    else:
        listing = read_interactions(table) or read_edges(table, request)
    apply_comments(listing, table, request)
    return listing


def _read_workbook(data: bytes, request: Request) -> Listing:
    sheets = read_sheets(data)
    as_csv = replace(request, separator=",")
    tables = {title: _table(text, as_csv) for title, text in sheets.items()}
    titled = [title for title in sheets if re.search("edge|link|connection", keyword(title))]
    headed = [
        title
        for title, table in tables.items()
        if any(names_ends(row, request) for row in table.sample()[:30]) or find_grid(table, False)
    ]
    title = choose_sheet(sheets, titled if len(titled) == 1 else headed, request)
    table = tables.pop(title)
    if int(table.widths.max()) == 1:  # Text that was pasted into one column.
        table = _table(b"\n".join(cell.encode() for cell in table.texts(table.spans)), request)
    listing = _read_table(table, request)
    listing.format += " in a workbook"
    for title, table in tables.items():
        if keyword(title) in _VERTEX_SHEETS:
            _add_vertices(listing, table, title, request)
    return listing


def _add_vertices(listing: Listing, table: Table, title: str, request: Request) -> None:
    """Keep the isolated vertices of a table that lists every vertex."""
    linked = set(listing.names)
    for column in range(min(int(table.widths.max()), 100)):
        cells = table.texts(table.column(column))
        if linked <= set(cells):
            headings = [row for row, cell in enumerate(cells[:30]) if keyword(cell) in _ID_WORDS]
            is_headed = cells[0] not in linked and not is_number(cells[0])
            first = headings[0] + 1 if headings else int(is_headed)
            if extra := list(dict.fromkeys(c for c in cells[first:] if c and c not in linked)):
                isolated = counted(len(extra), "isolated vertex", "isolated vertices")
                request.notify(f"Kept {isolated} from {quoted(title)}.")
            listing.names += extra
            return
    request.notify(f"Ignored {quoted(title)}, as no column of it has every vertex.")
