"""The form of a replicate's outputs: their names, dimensions and labels, without the values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dmc.engine.study.labels import Label, label_kind


class Axis(NamedTuple):
    """One axis of an output. If it came without a name, dmc made one from the output's."""

    name: str
    labels: Sequence[Label]
    unnamed: bool = False


class Form(NamedTuple):
    """What one output is: a number, text, or an array with these axes."""

    axes: tuple[Axis, ...] = ()
    text: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    def describe(self) -> str:
        sizes = ", ".join(f"{axis.name}: {len(axis.labels)}" for axis in self.axes)
        return f"an array ({sizes})" if self.axes else "text" if self.text else "a number"


NUMBER = Form()
TEXT = Form(text=True)


@dataclass(frozen=True)
class Layout:
    """The form of each output. It is None for an output that has only ever been None."""

    forms: dict[str, Form | None]

    def __hash__(self) -> int:
        return hash(frozenset(self.forms))

    @property
    def decided(self) -> dict[str, Form]:
        return {name: form for name, form in self.forms.items() if form is not None}

    @property
    def replicate_bytes(self) -> int:
        return 8 * sum(math.prod(form.shape) for form in self.decided.values())

    @property
    def has_arrays(self) -> bool:
        return any(form.axes for form in self.decided.values())

    def conflict(self, found: "Layout", *, labels: bool = True) -> str | None:
        """Why outputs laid out as `found` cannot stand beside these, if they cannot.

        Without `labels`, arrays may differ in their lengths and labels, as between cells.
        """
        if found.forms.keys() != self.forms.keys():
            return (
                f"The outputs are {list(found.forms)}, but other replicates return "
                f"{list(self.forms)}; return the same names every time, with None for a "
                "missing value."
            )
        for name, theirs in found.decided.items():
            ours = self.forms[name]
            if ours is None:
                continue
            if (ours.text, ours.dims) != (theirs.text, theirs.dims) or (
                labels and ours.shape != theirs.shape
            ):
                return (
                    f"{name!r} has the wrong shape: it is {theirs.describe()}, but in other "
                    f"replicates {ours.describe()}; return the same form every time. Use None for "
                    "a missing value, and pad a short array with NaN."
                )
            if labels and any(
                a.labels != b.labels for a, b in zip(ours.axes, theirs.axes, strict=True)
            ):
                return (
                    f"The labels of {name!r} differ from those of other replicates; return the "
                    "same labels, in the same order, every time."
                )
        return None

    def completed_by(self, found: "Layout") -> "Layout":
        """This layout, with the forms that `found` has for outputs that were only None so far."""
        forms = {n: found.forms.get(n) if form is None else form for n, form in self.forms.items()}
        return self if forms == self.forms else Layout(forms)

    def to_json(self) -> list[Any]:
        return [
            [name, None]
            if form is None
            else [name, [[labels_json(*axis[:2]), axis.unnamed] for axis in form.axes], form.text]
            for name, form in self.forms.items()
        ]

    @classmethod
    def from_json(cls, record: list[Any]) -> "Layout":
        def form(axes: list[Any] | None, text: bool = False) -> Form | None:
            if axes is None:
                return None
            return Form(
                tuple(Axis(a["name"], labels_from(a), unnamed) for a, unnamed in axes), text
            )

        return cls({name: form(*parts) for name, *parts in record})


def finite_or_text(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def labels_json(name: str, labels: Sequence[Label]) -> dict[str, Any]:
    if isinstance(labels, range):
        return {"name": name, "count": len(labels)}
    return {"name": name, label_kind(labels[0]): list(map(finite_or_text, labels))}


def labels_from(record: dict[str, Any]) -> Sequence[Label]:
    if "count" in record:
        return range(record["count"])
    if "number" in record:
        return tuple(float(x) if isinstance(x, str) else x for x in record["number"])
    return tuple(record.get("text") or record["boolean"])
