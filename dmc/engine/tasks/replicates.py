"""Runs one replicate, and turns whatever goes wrong in it into a recorded failure."""

import functools
import pickle
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dmc.engine.study.definition import Cell, Label, Study
from dmc.engine.study.outputs import Outputs, TooBig, compact, normalise
from dmc.engine.study.seeds import CellStreams
from dmc.errors import DmcError
from dmc.text.credentials import without_credentials

# A replicate's outputs, or the traceback of its failure.
Outcome = Outputs | str

_LONGEST_TRACEBACK = 8000


@dataclass(frozen=True)
class Simulation:
    """The part of a study that a worker needs."""

    simulate: Callable[..., Any]
    seed: int
    coords: Mapping[str, Sequence[Label]]

    @classmethod
    def of(cls, study: Study) -> "Simulation":
        coords = {dim: compact(labels) for dim, labels in (study.coords or {}).items()}
        return cls(study.simulate, study.seed, coords)

    def in_cell(self, cell: Cell) -> Callable[[int], Outcome]:
        simulate, coords = self.simulate, self.coords
        start = CellStreams(self.seed, cell).start

        def run(replicate: int) -> Outcome:
            try:
                return normalise(simulate(start(replicate), **cell), coords)
            except TooBig:
                raise
            except BaseException as error:
                return failure_text(error)

        return run


@functools.lru_cache(maxsize=2)
def unpack(packed: bytes) -> Simulation:
    try:
        simulation: Simulation = pickle.loads(packed)
    except Exception as error:
        raise DmcError(
            f"A worker cannot load the study ({type(error).__name__}: {error}); install on the "
            "workers every library that it imports."
        ) from None
    return simulation


def failure_text(error: BaseException) -> str:
    """The traceback from the user's code on, without the engine's frames."""
    frames = error.__traceback__
    while frames and Path(frames.tb_frame.f_code.co_filename).parent == Path(__file__).parent:
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    text = without_credentials(text.replace("dmc.errors.DmcError: ", "DmcError: "))
    if len(text) > _LONGEST_TRACEBACK:
        return f"{text[: _LONGEST_TRACEBACK // 2]}\n...\n{text[-_LONGEST_TRACEBACK // 2 :]}"
    return text
