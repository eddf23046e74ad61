"""What is known of replicates besides their values: failures, warnings, missing outputs, time."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dmc.engine.store.chunks import checksum
from dmc.engine.study.labels import SIMULATE

ERROR, CRASH, TIMEOUT, WARNING = "error", "crash", "timeout", "warning"


class Problem(NamedTuple):
    """A failure or a warning. `kind` is error, crash, timeout or warning."""

    kind: str
    type: str
    message: str
    traceback: str = ""

    @classmethod
    def of_outputs(cls, message: str) -> "Problem":
        return cls(ERROR, "DmcError", message, f"DmcError: {message}")


@dataclass
class Notes:
    """The notes on one part, by replicate number."""

    failures: dict[int, Problem] = field(default_factory=dict)
    warnings: dict[int, list[Problem]] = field(default_factory=dict)
    # For each output, the replicates in which it was None. Any other gap in a chunk is damage.
    missing: dict[str, list[int]] = field(default_factory=dict)
    seconds: float = 0.0
    timed_replicates: int = 0

    def __bool__(self) -> bool:
        return bool(self.failures or self.warnings or self.missing or self.timed_replicates)


def notes_json(notes: Mapping[str, Notes]) -> dict[str, Any]:
    """Each distinct problem is written once."""
    numbers: dict[Problem, int] = {}

    def number(problem: Problem) -> int:
        return numbers.setdefault(problem, len(numbers))

    parts = {
        part: {
            **vars(each),
            "failures": {str(r): number(p) for r, p in sorted(each.failures.items())},
            "warnings": {str(r): [*map(number, ps)] for r, ps in sorted(each.warnings.items())},
        }
        for part, each in notes.items()
    }
    return {"problems": list(numbers), "parts": parts}


def notes_from(record: Mapping[str, Any]) -> dict[str, Notes]:
    problems = [Problem(*each) for each in record["problems"]]
    return {
        part: Notes(
            {int(replicate): problems[n] for replicate, n in each["failures"].items()},
            {int(r): [problems[n] for n in numbers] for r, numbers in each["warnings"].items()},
            each["missing"],
            each["seconds"],
            each["timed_replicates"],
        )
        for part, each in record["parts"].items()
    }


def notes_from_format_1(record: Mapping[str, Any], start: int) -> dict[str, Notes]:
    """Format 1 kept only the traceback of each failure, by its row in the block."""
    problems = [_problem_in(traceback) for traceback in record["tracebacks"]]
    return {SIMULATE: Notes({start + int(row): problems[n] for row, n in record["rows"].items()})}


def sealed_bytes(record: Mapping[str, Any]) -> bytes:
    return json.dumps({**record, "checksum": checksum(json.dumps(record).encode())}).encode()


def unsealed(data: bytes) -> dict[str, Any] | None:
    try:
        record = dict(json.loads(data))
        return record if record.pop("checksum") == checksum(json.dumps(record).encode()) else None
    except (ValueError, LookupError, TypeError):
        return None


def _problem_in(traceback: str) -> Problem:
    if raised := re.findall(r"^([A-Za-z_][\w.]*)(?:: (.*))?$", traceback, re.MULTILINE):
        return Problem(ERROR, raised[-1][0], raised[-1][1], traceback)
    return Problem(CRASH, "Crash", traceback.rpartition("\n")[2], traceback)
