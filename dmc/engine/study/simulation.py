"""The part of a study that a worker needs, and how one replicate of it is called."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dmc.engine.study.definition import Study
from dmc.engine.study.design import Objects, arguments
from dmc.engine.study.labels import SIMULATE, Cell, compact
from dmc.engine.study.outputs import Coords
from dmc.engine.study.seeds import CellStreams
from dmc.errors import DmcError


class Steps(NamedTuple):
    """What a `simulate` with a method `_steps` consists of, so that its estimators fail alone.

    `plain` is the same `simulate` without estimators, by which a store knows it. `make_data` and
    `summarise` are its two halves. The estimators must leave the data unchanged, and the value of
    each is stored under `bare_name`.
    """

    plain: Callable[..., Any]
    make_data: Callable[..., Any]
    summarise: Callable[[Any], Any]
    estimators: Mapping[str, Callable[[Any], Any]]
    bare_name: str


class Call(NamedTuple):
    """An estimator in one cell. Any `start` must first set the replicate's random numbers."""

    estimate: Callable[[Any], Any]
    start: Callable[[int], Any] | None


@dataclass(frozen=True)
class Simulation:
    """A study's functions, and all else that decides a replicate's outputs."""

    simulate: Callable[..., Any]
    seed: int
    coords: Coords
    objects: Objects
    common: tuple[str, ...]
    estimators: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    arguments: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    make_data: Callable[..., Any] | None = None
    summarise: Callable[[Any], Any] | None = None
    bare_name: str = "estimate"

    @classmethod
    def of(cls, study: Study) -> "Simulation":
        coords = {dim: compact(labels) for dim, labels in (study.coords or {}).items()}
        shared = (study.seed, coords, study._design.objects, tuple(study.common))
        steps = steps_of(study.simulate)
        if steps is None:
            return cls(study.simulate, *shared, study.estimators or {}, study._arguments)
        if study.estimators:
            raise DmcError("This study has estimators of its own kind; give yours to its maker.")
        return cls(
            steps.plain,
            *shared,
            steps.estimators,
            {},
            steps.make_data,
            steps.summarise,
            steps.bare_name,
        )

    @property
    def parts(self) -> tuple[str, ...]:
        return (SIMULATE, *self.estimators)

    def streams(self, cell: Cell, part: str) -> CellStreams:
        own = {name: label for name, label in cell.items() if name not in self.common}
        return CellStreams(self.seed, own, part)

    def generator(self, cell: Cell, seed_globals: bool) -> Callable[[int], Any]:
        """A function that calls `simulate` for a replicate of the cell."""
        simulate, named = self.make_data or self.simulate, arguments(cell, self.objects)
        streams = self.streams(cell, SIMULATE)
        start = streams.start

        def generate(replicate: int) -> Any:
            if seed_globals:
                streams.seed_globals(replicate)
            return simulate(start(replicate), **named)

        return generate

    def estimator(self, cell: Cell, label: str, seed_globals: bool) -> Call:
        function, wanted = self.estimators[label], self.arguments.get(label, ())
        named = {name: v for name, v in arguments(cell, self.objects).items() if name in wanted}
        takes_rng = "rng" in wanted and "rng" not in named
        if not (takes_rng or seed_globals):
            return Call(functools.partial(function, **named) if named else function, None)
        streams = self.streams(cell, label)
        if takes_rng:
            # It is the same Generator for every replicate, moved to that replicate's stream.
            named["rng"] = streams.start(0)

        def start(replicate: int) -> None:
            if seed_globals:
                streams.seed_globals(replicate)
            if takes_rng:
                streams.start(replicate)

        return Call(functools.partial(function, **named), start)


def seeds_own_globals(simulate: Any) -> bool:
    """dmc's own replicate functions seed the global generators around the user's code."""
    return type(simulate).__module__.startswith("dmc.studies.")


def steps_of(simulate: Any) -> Steps | None:
    # A subclass may compute something else, so it does not inherit the steps.
    split = vars(type(simulate)).get("_steps")
    return split(simulate) if split else None
