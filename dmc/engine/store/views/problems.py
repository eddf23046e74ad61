"""Counts a store's errors and warnings by their kind."""

import re
from dataclasses import dataclass

from dmc.engine.store.blocks.notes import Problem
from dmc.engine.store.damage import Damage
from dmc.engine.store.survey import checked_contents, each_block, stored_blocks
from dmc.engine.store.views.selection import Selection
from dmc.numerics.states import PENDING

# A problem's kind and type, and its message without the numbers that vary between replicates.
Pattern = tuple[str, str, str]

_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?")


@dataclass
class Tally:
    """How many replicates had a problem, and the first of them."""

    problem: Problem
    replicate: int
    count: int = 0


def pattern_of(problem: Problem) -> Pattern:
    return problem.kind, problem.type, _NUMBER.sub("#", problem.message)


def problems_in(
    selection: Selection,
    blocks: list[tuple[int, int]] | None = None,
    damage: list[Damage] | None = None,
) -> dict[tuple[int, str, Pattern], Tally]:
    """By a cell's row, the part and the pattern. Given a list for it, damage is not raised."""
    store = selection.store

    def read(block: tuple[int, int]) -> list[tuple[str, int, Problem]]:
        try:
            contents = checked_contents(store, *block)
            found = []
            for part, column in selection.columns.items():
                warnings = contents.notes[part].warnings
                each = [*contents.failures(part).items()]
                each += [(r, warning) for r in sorted(warnings) for warning in warnings[r]]
                found += [
                    (part, replicate, problem)
                    for replicate, problem in each
                    if replicate < selection.wanted[block[0], column]
                    and contents.states[replicate - contents.block.start, column] != PENDING
                ]
        except Damage as error:
            if damage is None:
                raise
            damage.append(error)
            return []
        return found

    shown = [
        b for b in (stored_blocks(store) if blocks is None else blocks) if selection.wanted[b[0], 0]
    ]
    tallies: dict[tuple[int, str, Pattern], Tally] = {}
    patterns: dict[Problem, Pattern] = {}
    for (row, _), found in each_block(store, shown, read):
        counted = set()
        for part, replicate, problem in found:
            if problem not in patterns:
                patterns[problem] = pattern_of(problem)
            key = (row, part, patterns[problem])
            if (key, replicate) not in counted:
                counted.add((key, replicate))
                tallies.setdefault(key, Tally(problem, replicate)).count += 1
    return tallies
