"""The random connection model on demand, by splitting space and its count of vertices.

Each component of the features has a tree of cells, and its root holds all the component's
vertices. A cell is opened when a row first needs it. It is then halved, and a binomial draw shares
its count between the halves by their masses; or, if it holds few vertices and the density is nearly
flat in it, they get their positions. Funke and others (arXiv:1710.07565) draw whole graphs so.

A row bounds the chance of a link to anything in a cell, picks candidates with that chance by
skipping, and keeps each with its true chance over the bound. So far cells stay closed.
"""

import math
from dataclasses import dataclass

import numpy as np

from dmc.graphs.rows import UNKNOWN
from dmc.kernels.binomial import binomial
from dmc.kernels.jit import helper, kernel, njit_no_refcount
from dmc.kernels.streams import uniform, word
from dmc.models.on_demand.components import Component
from dmc.models.on_demand.densities import box_mass, log_density, log_density_bounds
from dmc.models.on_demand.neighbourhood import (
    EXTRA,
    FINISHED,
    HEAD,
    LINKS,
    MAX_MET_VERTICES,
    START,
    VERTICES,
    Links,
    Neighbourhood,
    add_vertex,
    doubled,
    finish_row,
    is_undecided,
)
from dmc.models.rcm.connections import BuiltIn, Disc, Exponential
from dmc.models.rcm.distance import EARTH_RADIUS
from dmc.numerics.arrays import Floats, Ints

# The columns of `cells`. FIRST is the first of a halved cell's two halves, or of a leaf's vertices.
_COUNT, _STATE, _FIRST = range(3)
_CLOSED, _HALVED, _LEAF = range(3)
# The connection, and the origin's latitude: NaN unless distances are along great circles.
_Rule = tuple[int, float, float, float]
_DISC, _EXPONENTIAL, _GAUSSIAN = range(3)

_LEAF_VERTICES = 12
_FLAT = 3.0  # In a leaf, the log density varies by at most this.
_FINEST = 2.0**-40  # A cell this small, in units of the connection's scale, counts as one point.
_FEW_CANDIDATES = 0.05  # Where more are expected, tighter bounds on the halves save time.
_NEGLIGIBLE = 2.0**-60
_MAX_HALVINGS = 2200  # Of one side: from the largest float to the smallest.
_MAX_COORDINATES = 1 << 24  # Over all vertices, or all cells.
_DEGREE = math.pi / 180


@dataclass(frozen=True)
class Space:
    """An RCM as the arrays that its kernel reads, made once for all its graphs."""

    shares: Floats
    tables: Floats
    boxes: Floats
    rotations: Floats
    rule: _Rule

    @classmethod
    def of(cls, components: list[Component], connection: BuiltIn, latitude: float) -> "Space":
        if isinstance(connection, Disc):
            rule = _DISC, connection.radius, 1.0, latitude
        elif isinstance(connection, Exponential):
            rule = _EXPONENTIAL, connection.scale, 1.0, latitude
        else:
            rule = _GAUSSIAN, connection.scale, connection.height, latitude
        shares, tables, boxes, rotations = (
            np.array([getattr(component, name) for component in components])
            for name in ("share", "table", "box", "rotation")
        )
        return cls(shares / shares.sum(), tables, boxes, rotations, rule)


class SpatialNeighbourhood(Neighbourhood):
    """The origin's surroundings in an RCM. `offsets` holds each vertex's position less its own."""

    def __init__(self, key: int, space: Space, n: int, directed: bool) -> None:
        super().__init__(key, directed)
        roots, _, dimension = space.boxes.shape
        self._space, self._limit = space, min(MAX_MET_VERTICES, _MAX_COORDINATES // dimension)
        self.offsets = np.empty((self._vertices.shape[1], dimension))
        self.offsets[0] = 0
        self._cells = np.empty((roots + 2048, 3), np.int64)
        self._cells[:roots, _COUNT] = np.random.default_rng(key).multinomial(n, space.shares)
        self._cells[:roots, _STATE] = _CLOSED
        self._boxes = np.empty((len(self._cells), 2, dimension))
        self._boxes[:roots] = space.boxes
        self._used[EXTRA] = roots
        self._scratch = np.empty(_MAX_HALVINGS * dimension, np.int64), np.empty((2, dimension))

    def _draw_rows(self, wanted: Ints) -> int:
        shared = self._key, self._directed, wanted, self._vertices, self._links, self._used
        model = self._space.rule, self._space.tables, self._space.rotations
        return _draw_rows(*shared, *model, self.offsets, self._cells, self._boxes, *self._scratch)

    def _make_room_for_vertices(self) -> None:
        self.offsets = doubled(self.offsets, 0, self._limit, "vertices")
        super()._make_room_for_vertices()

    def _make_extra_room(self) -> None:
        self._cells = doubled(self._cells, 0, self._limit, "cells of space")
        self._boxes = doubled(self._boxes, 0, self._limit, "cells of space")


@njit_no_refcount
def _chance(rule: _Rule, distance: float) -> float:
    kind, scale, height, _ = rule
    if kind == _DISC:
        return 1.0 if distance <= scale else 0.0
    ratio = distance / scale
    return height * math.exp(-ratio if kind == _EXPONENTIAL else -ratio * ratio)


@helper
def _arc(latitude: float, north: float, east: float, to_north: float, to_east: float) -> float:
    """The great-circle distance between two offsets from an origin at `latitude`."""
    rings = math.cos((latitude + north) * _DEGREE) * math.cos((latitude + to_north) * _DEGREE)
    haversine = math.sin((north - to_north) * _DEGREE / 2) ** 2
    haversine += rings * math.sin((east - to_east) * _DEGREE / 2) ** 2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))


@njit_no_refcount
def _least_distance(point: Floats, low: Floats, high: Floats, latitude: float) -> float:
    """A lower bound on the distance to a box, which is exact if the box is a point."""
    if math.isnan(latitude):
        squared = 0.0
        for axis in range(len(point)):
            gap = max(low[axis] - point[axis], point[axis] - high[axis], 0.0)
            squared += gap * gap
        return math.sqrt(squared)
    to_centre = _arc(latitude, point[0], point[1], (low[0] + high[0]) / 2, (low[1] + high[1]) / 2)
    radius = EARTH_RADIUS * _DEGREE * (high[0] - low[0] + high[1] - low[1]) / 2
    return float(max(to_centre - radius, 0.0))


@njit_no_refcount
def _link_chance(rule: _Rule, one: Floats, other: Floats) -> float:
    return _chance(rule, _least_distance(one, other, other, rule[3]))


@helper
def _open(
    key: np.uint64,
    cell: int,
    finest: float,
    table: Floats,
    rotation: Floats,
    vertices: Ints,
    used: Ints,
    offsets: Floats,
    cells: Ints,
    boxes: Floats,
    point: Floats,
) -> int:
    """Halve a closed cell, or place its vertices. Return FINISHED, or the table that is full."""
    stream, count, box = word(word(key, 0), cell), cells[cell, _COUNT], boxes[cell]
    longest = 0
    for axis in range(len(point)):
        if box[1, axis] - box[0, axis] > box[1, longest] - box[0, longest]:
            longest = axis
    middle = (box[0, longest] + box[1, longest]) / 2
    is_point = min(middle - box[0, longest], box[1, longest] - middle) <= finest
    least, most = log_density_bounds(table, box)

    if not is_point and not (count <= _LEAF_VERTICES and most - least <= _FLAT):
        first = used[EXTRA]
        if first + 2 > len(cells):
            return EXTRA
        for half in range(2):
            for axis in range(len(point)):
                boxes[first + half, 0, axis] = box[0, axis]
                boxes[first + half, 1, axis] = box[1, axis]
            boxes[first + half, 1 - half, longest] = middle
            cells[first + half, _STATE] = _CLOSED
        lower, upper = (
            box_mass(table, boxes[first], point),
            box_mass(table, boxes[first + 1], point),
        )
        # The smaller share is drawn, because it has the more accurate chance.
        smaller = 0 if lower < upper else 1
        chance = min(lower, upper) / (lower + upper) if lower + upper > 0 else 0.5
        cells[first + smaller, _COUNT] = drawn = binomial(stream, count, chance)
        cells[first + 1 - smaller, _COUNT] = count - drawn
        cells[cell, _STATE], cells[cell, _FIRST], used[EXTRA] = _HALVED, first, first + 2
        return FINISHED

    first, draws = used[VERTICES], 0
    if first + count > len(offsets):
        return VERTICES
    for vertex in range(first, first + count):
        is_kept = False
        while not is_kept:  # Rejection sampling from the uniform distribution on the cell.
            for axis in range(len(point)):
                width = box[1, axis] - box[0, axis]
                point[axis] = box[0, axis] + width * uniform(stream, draws + 1 + axis)
            is_kept = is_point or least == most
            if not is_kept:
                is_kept = uniform(stream, draws) <= math.exp(log_density(table, point) - most)
            draws += 1 + len(point)
        _rotate(rotation.T, point, offsets[vertex])
        add_vertex(vertices, vertex)
    cells[cell, _STATE], cells[cell, _FIRST], used[VERTICES] = _LEAF, first, first + count
    return FINISHED


@njit_no_refcount
def _rotate(rotation: Floats, point: Floats, rotated: Floats) -> None:
    for axis in range(len(point)):
        rotated[axis] = 0.0
        for other in range(len(point)):
            rotated[axis] += rotation[axis, other] * point[other]


@njit_no_refcount
def _find(cells: Ints, cell: int, index: int) -> tuple[int, int]:
    """The leaf or closed cell that holds vertex number `index` of `cell`, and its number there."""
    while cells[cell, _STATE] == _HALVED:
        cell = cells[cell, _FIRST]
        if index >= cells[cell, _COUNT]:
            index, cell = index - cells[cell, _COUNT], cell + 1
    return cell, index


@kernel(
    "i8(u8, b1, i8[::1], i8[:, ::1], i4[:, ::1], i8[::1], Tuple((i8, f8, f8, f8)), f8[:, :, ::1],"
    " f8[:, :, ::1], f8[:, ::1], i8[:, ::1], f8[:, :, ::1], i8[::1], f8[:, ::1])"
)
def _draw_rows(
    key: np.uint64,
    directed: bool,
    wanted: Ints,
    vertices: Ints,
    links: Links,
    used: Ints,
    rule: _Rule,
    tables: Floats,
    rotations: Floats,
    offsets: Floats,
    cells: Ints,
    boxes: Floats,
    stack: Ints,
    points: Floats,
) -> int:
    latitude, here, scratch = rule[3], points[0], points[1]
    finest = _FINEST * rule[1] / (1.0 if math.isnan(latitude) else EARTH_RADIUS * _DEGREE)
    state = vertices, used, offsets, cells, boxes, scratch
    for tail in wanted:
        if vertices[START, tail] != UNKNOWN:
            continue
        stream, draws, stop = word(key, 1 + tail), 0, used[LINKS]
        for root in range(len(tables)):
            table, rotation = tables[root], rotations[root]
            _rotate(rotation, offsets[tail], here)
            stack[0], depth = root, 1
            while depth:
                depth -= 1
                cell = stack[depth]
                count = cells[cell, _COUNT]
                bound = _chance(
                    rule, _least_distance(here, boxes[cell, 0], boxes[cell, 1], latitude)
                )
                if count * bound < _NEGLIGIBLE:
                    continue
                if count * bound > _FEW_CANDIDATES:
                    if cells[cell, _STATE] == _CLOSED:
                        outcome = _open(key, cell, finest, table, rotation, *state)
                        if outcome != FINISHED:
                            return outcome
                    if cells[cell, _STATE] == _HALVED:
                        stack[depth], stack[depth + 1] = (
                            cells[cell, _FIRST],
                            cells[cell, _FIRST] + 1,
                        )
                        depth += 2
                        continue
                position = 0
                while position < count:
                    if bound < 1:
                        gap = math.log(uniform(stream, draws)) / math.log1p(-bound)
                        draws += 1
                        if gap >= count - position:
                            break
                        position += int(gap)
                    leaf, index = _find(cells, cell, position)
                    while cells[leaf, _STATE] == _CLOSED:
                        outcome = _open(key, leaf, finest, table, rotation, *state)
                        if outcome != FINISHED:
                            return outcome
                        leaf, index = _find(cells, leaf, index)
                    head = cells[leaf, _FIRST] + index
                    position += 1
                    if is_undecided(vertices, tail, head, directed):
                        level, draws = uniform(stream, draws) * bound, draws + 1
                        if stop == links.shape[1]:
                            return LINKS
                        links[HEAD, stop] = head
                        stop += level <= _link_chance(rule, offsets[tail], offsets[head])
        if is_undecided(vertices, tail, 0, directed):  # The origin lies in no cell.
            if stop == links.shape[1]:
                return LINKS
            links[HEAD, stop] = 0
            stop += uniform(stream, draws) <= _link_chance(rule, offsets[tail], offsets[0])
        if not finish_row(vertices, links, used, tail, stop, directed):
            return LINKS
    return FINISHED
