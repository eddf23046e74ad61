"""A study as it travels to the workers, with the settings of the process that runs it."""

import contextlib
import re
import uuid
import warnings
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

from dmc import first_release
from dmc.engine.study.code.packing import pack
from dmc.engine.study.definition import Study
from dmc.engine.study.simulation import Simulation
from dmc.engine.tasks.settings import apply_settings, current_settings


class WarningFilter(NamedTuple):
    """One of the caller's filters. Its category goes by name, so a worker need not import it."""

    action: Any
    message: str
    category: tuple[str, str]
    module: str
    line: int


@dataclass(frozen=True)
class Job:
    """Only a child process unpacks `simulation`, so no user code runs in Dask's own processes."""

    simulation: bytes
    parts: tuple[str, ...]
    threads: int
    timeout: float | None
    warning_filters: list[WarningFilter]
    settings: dict[str, Any]
    for_first_release: bool = False
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, study: Study, simulation: Simulation) -> "Job":
        filters = [
            WarningFilter(
                # Every warning is recorded with its replicate, so none is held back as a repeat.
                action if action in ("error", "ignore") else "always",
                _pattern(message),
                (category.__module__, category.__name__),
                _pattern(module),
                line,
            )
            for action, message, category, module, line in warnings.filters
            if isinstance(category, type)
        ]
        packed = pack(simulation, [v for each in study._design.values.values() for v in each])
        return cls(
            packed,
            simulation.parts,
            study.threads,
            study.timeout,
            filters,
            current_settings(packed),
        )

    def apply_settings(self) -> None:
        apply_settings(self.settings)
        first_release.is_growing = self.for_first_release
        if b"statsmodels" in self.simulation:
            # Imported later, within a replicate, it would put its own filters before the caller's.
            with contextlib.suppress(ImportError):
                import_module("statsmodels.tools.sm_exceptions")
        warnings.resetwarnings()
        for action, message, category, module, line in self.warning_filters:
            stand_in = _Named("Category", (Warning,), {"stands_for": category})
            warnings.filterwarnings(action, message, stand_in, module, line, append=True)  # type: ignore[arg-type]
        warnings.simplefilter("always", append=True)


class _Named(type):
    """A warning category that matches every subclass of the class that it stands for."""

    stands_for: tuple[str, str]

    def __subclasscheck__(cls, other: type) -> bool:
        return any((base.__module__, base.__name__) == cls.stands_for for base in other.__mro__)


def _pattern(matcher: Any) -> str:
    """Python's own default filters hold plain text, which must match whole."""
    return f"{re.escape(matcher)}$" if isinstance(matcher, str) else getattr(matcher, "pattern", "")
