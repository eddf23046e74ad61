"""Tell a file's format by its content, or failing that by its name, and call its reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

from dmc.errors import DmcError
from dmc.graphs.io.files.archives import Source, load, unpack
from dmc.graphs.io.files.text import to_utf8
from dmc.graphs.io.formats.arrays import is_array_file, read_arrays
from dmc.graphs.io.formats.dimacs import PROBLEM, read_dimacs
from dmc.graphs.io.formats.dot import read_dot
from dmc.graphs.io.formats.gml import read_gml
from dmc.graphs.io.formats.graph_xml import read_graph_xml
from dmc.graphs.io.formats.json_text import read_json
from dmc.graphs.io.formats.matrix_market import BANNER, read_market
from dmc.graphs.io.formats.metis import is_metis, read_metis
from dmc.graphs.io.formats.ogb import OGB_EDGES, read_ogb
from dmc.graphs.io.formats.pajek import read_pajek
from dmc.graphs.io.formats.ucinet import read_dl
from dmc.graphs.io.layouts.choice import read_layout
from dmc.graphs.io.layouts.headers import names_ends
from dmc.graphs.io.layouts.matrix import find_grid
from dmc.graphs.io.layouts.neighbours import read_sif
from dmc.graphs.io.listing import Listing
from dmc.graphs.io.meaning.vertex_table import add_vertex_table, heads_vertices
from dmc.graphs.io.objects import listing_of
from dmc.graphs.io.request import FilePath, Request, naming
from dmc.graphs.io.tables.dialect import read_table
from dmc.graphs.io.tables.frames import is_parquet, read_parquet
from dmc.graphs.io.tables.reading import table_in
from dmc.graphs.io.tables.table import Table, keyword
from dmc.graphs.io.tables.workbook import choose_sheet, is_workbook, read_sheets, sheet_table
from dmc.graphs.io.tables.wrappings import has_form

Reader = Callable[[bytes, Request], Listing]

_COMMENTS = re.compile(rb"(?:\s++|[#%].*|//.*|/\*(?s:.{0,10000}?)\*/|/\*.*)*+")
_GML_PAIR = rb'[A-Za-z]\w*+\s++(?:"[^"]*+"|[^\s\["]++)\s++'
_READERS = [
    (rb"<\?xml|<!|<(\w+:)?(graphml|gexf|graph)[\s>]", read_graph_xml),
    (rb"(?:%b|#.*\s++){0,20}graph\s*+\[" % _GML_PAIR, read_gml),
    (rb"(?:.*\n){0,5}?\s*+\* ?(?:network\b(?!,)|(?:vertices|nodes)[ \t]++\d)", read_pajek),
    (rb'(strict\s+)?(di)?graph\b\s*+("[^"]*+"|[^\s{\[,;]*+)\s*+\{', read_dot),
    (rb"dl[\s,]+(n[rcm]?[\s=,]*\d+\b.*[\s,]*(?s:.*)\b(data|labels)|format\s*=)", read_dl),
    (rb'\{\s*["}]|\[\s*[\[{\]]', read_json),
]
_BY_SUFFIX = {".gml": read_gml, ".graphml": read_graph_xml, ".gexf": read_graph_xml}
# Read as a list of edges, these would give a graph of nonsense.
_UNSUPPORTED = {
    rb"(<\?xml[^>]*>\s*)?<(!doctype html|html)": "a web page, not the file that it offers",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
    rb"\{\\rtf": "rich text",
    rb"nodedef>": "GUESS GDF",
    rb"\*node data": "NetDraw VNA",
    rb"\(tlp ": "Tulip",
    rb"leda\.graph": "LEDA",
    rb">>(di)?(graph|sparse)6<<": "graph6",
}
_UNSUPPORTED_SUFFIXES = {".lgl": "LGL", ".tgf": "TGF", ".g6": "graph6"}
_NETWORKX_LIST = re.compile(rb"#.*\n# GMT .*\n#")
_VERTEX_SHEETS = ("nodes", "vertices", "nodelist", "elements")


def read_listing(path: FilePath, request: Request) -> Listing:
    source = load(path, request)
    listing = _read_source(source, request)
    is_counted = OGB_EDGES.fullmatch(source.member)  # Its num-node-list is no table of vertices.
    if request.nodes is None and not is_counted and (title := source.vertex_table()):
        plain = Request(encoding=request.encoding)
        with naming(title):
            table = table_in(
                unpack(source.beside[title](), title, plain).data, plain, heads_vertices
            )
            add_vertex_table(listing, table, title, request)
    return listing


def _read_source(source: Source, request: Request) -> Listing:
    data = source.data
    if OGB_EDGES.fullmatch(source.member):
        return read_ogb(source, request)
    if is_array_file(data):
        return read_arrays(data, request)
    if is_workbook(data):
        return _read_workbook(data, request)
    if is_parquet(data):
        listing = listing_of(read_parquet(data), request)
        return replace(listing, format=f"{listing.format} in Parquet")
    text, suffix = to_utf8(data, request), PurePath(source.name).suffix.lower()
    if reader := _own_reader(text, suffix, request):
        return reader(text, request)
    return _read_delimited(text, suffix, request)


def is_graph_format(path: FilePath, request: Request) -> bool:
    """Whether the file is in a format that only a graph can have, and so is no table."""
    with naming(path):
        source = load(path, request := replace(request, notices=[]))
        if is_array_file(source.data) or is_workbook(source.data) or is_parquet(source.data):
            return is_array_file(source.data)
        text, suffix = to_utf8(source.data, request), PurePath(source.name).suffix.lower()
        return _own_reader(text, suffix, request) is not None


def _own_reader(text: bytes, suffix: str, request: Request) -> Reader | None:
    """The reader of a format that is no table."""
    head = _head(text)
    if BANNER.match(text):
        return read_market
    if not (request.layout or request.columns):
        if PROBLEM.match(text):
            return read_dimacs
        if request.header is None and suffix != ".mtx" and is_metis(text, suffix):
            return read_metis
    if not request.layout and _lost_banner(text, head, suffix):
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
        return read_layout(_table(text, request), request)
    if suffix == ".sif":
        separator = b"\t" if b"\t" in text else b" "
        return read_sif(_table(text, replace(request, separator=separator.decode())), request)
    table = _table(text, request)
    may_list_neighbours = suffix in (".adjlist", ".adj") and not find_grid(table, forced=False)
    if may_list_neighbours or _NETWORKX_LIST.match(text):
        request = replace(request, layout="neighbours")
    return read_layout(table, request)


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


def _read_workbook(data: bytes, request: Request) -> Listing:
    sheets = read_sheets(data)
    tables = {
        title: sheet_table(text, request, lambda row: names_ends(row, request))
        for title, text in sheets.items()
    }
    vertex_sheets = [title for title in sheets if keyword(title) in _VERTEX_SHEETS]
    titled = [title for title in sheets if re.search("edge|link|connection", keyword(title))]
    headed = [
        title
        for title, table in tables.items()
        if any(names_ends(row, request) for row in table.sample()[:30]) or find_grid(table, False)
    ]
    others = [title for title in sheets if title not in vertex_sheets]
    chosen = choose_sheet(sheets, titled if len(titled) == 1 else headed or others, request)
    listing = read_layout(tables[chosen], request)
    listing.format += " in a workbook"
    for title in vertex_sheets:
        if title != chosen and request.nodes is None:
            add_vertex_table(listing, tables[title], title, request)
    return listing
