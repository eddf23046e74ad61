"""Random lists of edges among other columns, as surveys, logs and databases have them."""

import numpy as np

ENDS = [("source", "target"), ("node1", "node2"), ("hero", "rival"), ("u", "v"), ("send", "get")]
NAMES = {
    "from 1": lambda vertex: str(vertex + 1),
    "from 0": str,
    "with gaps": lambda vertex: str(1000 + vertex * 7919 % 5003 + vertex // 5003 * 5003),
    "text": lambda vertex: "".join("bcdfglmnpr"[int(digit)] + "a" for digit in str(vertex + 10)),
}
# Each shape lists its columns. S and T are the ends.
SHAPES = {
    "weight": "S T weight",
    "fraction": "S T fraction",
    "time after": "S T time",
    "weight and time": "S T weight stamp",
    "two ratings": "S T weight weight",
    "traits after": "S T trait_S trait_T",
    "kind after": "S T kind",
    "tree": "S T weight",
    "star": "S T weight",
    "two sets": "S T weight",
    "repeated contacts": "S T time",
    "row number": "row S T",
    "row number and weight": "row S T weight",
    "time first": "time S T",
    "stamp first": "stamp S T trait_S trait_T",
    "date first": "date S T weight",
    "wave first": "wave S T",
    "kind between": "S kind T",
    "code between": "S code T",
    "spell first": "start end S T",
    "flags first": "flag_S flag_T S T",
}
HEADINGS = {"start": "start_time", "end": "end_time", "flag_S": "from_eu", "flag_T": "to_eu"}
HEADINGS |= {"trait_S": "class1", "trait_T": "class2", "row": "pos", "weight": "k", "wave": "panel"}


def random_edges(rng, vertices, edges):
    """Distinct pairs with uneven degrees, in one of the orders that files have."""
    chances = rng.gamma(rng.choice([1, 20]), size=vertices) + 0.05
    pairs = rng.choice(vertices, (4 * edges, 2), p=chances / chances.sum()).tolist()
    pairs = list({frozenset(pair): pair for pair in pairs if pair[0] != pair[1]}.values())[:edges]
    order = rng.integers(3)
    return pairs if order == 0 else sorted(pairs) if order == 1 else sorted(map(sorted, pairs))


def random_table(rng, shape, vertices, edges, has_header):
    """The table's text, and its edges as pairs of names."""
    pairs = np.array(random_edges(rng, vertices, edges))
    later = np.arange(1, vertices)
    if shape == "tree":
        pairs = np.column_stack([later, rng.integers(later)])
    elif shape == "star":
        pairs = np.column_stack([0 * later, later])
    elif shape == "two sets":
        pairs, vertices = pairs + np.array([vertices, 0]), 2 * vertices
    elif shape == "repeated contacts":
        pairs = pairs[rng.integers(len(pairs), size=3 * edges)]
    size, name = len(pairs), NAMES[rng.choice(list(NAMES))]
    times, traits = np.cumsum(rng.integers(1, 30, size)), rng.integers(3, size=vertices)
    columns = {
        "S": lambda: map(name, pairs[:, 0].tolist()),
        "T": lambda: map(name, pairs[:, 1].tolist()),
        "weight": lambda: rng.geometric(0.4, size),
        "fraction": lambda: rng.uniform(0.01, 1, size).round(2),
        "time": lambda: times - times[0],
        "stamp": lambda: times + 1_300_000_000,
        "date": lambda: np.datetime64("2020-01-01") + times,
        "row": lambda: range(1, size + 1),
        "wave": lambda: 1 + 3 * np.arange(size) // size,
        "kind": lambda: rng.choice(["likes", "helps"], size),
        "code": lambda: rng.integers(1, 3, size),
        "start": lambda: times / 4,
        "end": lambda: (times + rng.integers(0, 20, size)) / 4,
        "trait_S": lambda: np.array(["A", "B", "C"])[traits[pairs[:, 0]]],
        "trait_T": lambda: np.array(["A", "B", "C"])[traits[pairs[:, 1]]],
        "flag_S": lambda: traits[pairs[:, 0]] % 2,
        "flag_T": lambda: traits[pairs[:, 1]] % 2,
    }
    keys = SHAPES[shape].split()
    rows = list(zip(*(columns[key]() for key in keys), strict=True))
    if has_header:
        headings = HEADINGS | dict(zip("ST", ENDS[rng.integers(len(ENDS))], strict=True))
        rows.insert(0, [headings.get(key, key) for key in keys])
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return text, {frozenset(map(name, pair)) for pair in pairs.tolist()}
