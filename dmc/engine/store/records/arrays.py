"""The zarr arrays of a store, which grow to hold every layout that its replicates have."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dmc.engine.study.labels import ESTIMATOR, Label, describe_part, label_kind, union
from dmc.engine.study.layout import Axis, Form, Layout
from dmc.numerics.states import ESTIMATOR_STATUS


class Variable(NamedTuple):
    """An output's array. Its dimensions are the grid's, `replicate`, and then these."""

    dims: tuple[str, ...]
    text: bool = False
    by_estimator: bool = False

    @property
    def inner_dims(self) -> tuple[str, ...]:
        return (ESTIMATOR, *self.dims) if self.by_estimator else self.dims


@dataclass
class Arrays:
    """All that a worker must know to put a value in its place. Nothing here ever moves."""

    block_size: int = 0
    estimators: list[str] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    # The inner dimensions of each constant.
    constants: dict[str, tuple[str, ...]] = field(default_factory=dict)
    labels: dict[str, Sequence[Label]] = field(default_factory=dict)
    chunk_lengths: dict[str, int] = field(default_factory=dict)
    # The dimensions whose names dmc made up.
    unnamed: list[str] = field(default_factory=list)
    # For each part, the names and dimensions that it must return in every cell.
    signatures: dict[str, Layout] = field(default_factory=dict)

    @property
    def files_per_block(self) -> int:
        """Usually: one for each variable, and for the states of `simulate` and the estimators."""
        return len(self.variables) + 1 + bool(self.estimators)

    def objection(self, part: str, layout: Layout) -> str | None:
        """Why the store cannot hold these outputs of the part, if it cannot."""
        if part in self.signatures and (
            why := self.signatures[part].conflict(layout, labels=False)
        ):
            return why
        for name, form in layout.decided.items():
            if why := self._name_objection(part, name, form) or self._form_objection(
                part, name, form
            ):
                return why
        return None

    def add(self, part: str, layout: Layout) -> None:
        """Make room for a layout to which there is no objection."""
        self.signatures[part] = self.signatures.get(part, layout).completed_by(layout)
        for name, form in layout.decided.items():
            if name not in self.variables:
                self.variables[name] = Variable(self._dims(part, form), form.text, bool(part))
            self.add_axes(self.variables[name].dims, form.axes)

    def add_axes(self, dims: Sequence[str], axes: Sequence[Axis]) -> None:
        for dim, axis in zip(dims, axes, strict=True):
            if dim not in self.labels and axis.unnamed:
                self.unnamed.append(dim)
            self.labels[dim] = union(self.labels.get(dim, range(0)), axis.labels)
            self.chunk_lengths.setdefault(dim, len(axis.labels))

    def remove(self, part: str) -> list[str]:
        """Forget what a part returns, and give the arrays that nothing uses any more."""
        self.signatures.pop(part, None)
        used = {name for layout in self.signatures.values() for name in layout.decided}
        before = [*self.variables, *self.labels]
        self.variables = {name: v for name, v in self.variables.items() if name in used}
        dims = {dim for variable in self.variables.values() for dim in variable.dims}
        dims.update(*self.constants.values())
        self.labels = {dim: labels for dim, labels in self.labels.items() if dim in dims}
        self.unnamed = [dim for dim in self.unnamed if dim in dims]
        self.chunk_lengths = {
            dim: length for dim, length in self.chunk_lengths.items() if dim in {*dims, ESTIMATOR}
        }
        return [name for name in before if name not in {*self.variables, *self.labels}]

    def _dims(self, part: str, form: Form) -> tuple[str, ...]:
        """An estimator's unnamed axis joins one with the same labels: `se` joins `estimate`."""
        dims: list[str] = []
        shared = [d for v in self.variables.values() if v.by_estimator for d in v.dims]
        for axis in form.axes:
            twins = (
                dim
                for dim in shared
                if dim in self.unnamed and dim not in dims and alike(self.labels[dim], axis.labels)
            )
            dims.append(next(twins, axis.name) if part and axis.unnamed else axis.name)
        return tuple(dims)

    def _name_objection(self, part: str, name: str, form: Form) -> str | None:
        if name in self.constants or self.constants.keys() & set(form.dims):
            clash = name if name in self.constants else min(self.constants.keys() & set(form.dims))
            return f"{clash!r} is both a constant and an output; rename one."
        reserved = [ESTIMATOR, ESTIMATOR_STATUS] if self.estimators else []
        new_names = [] if name in self.variables else [name]
        for new in (*new_names, *(dim for dim in form.dims if dim not in self.labels)):
            for old in (*self.variables, *self.labels, *reserved):
                if new.casefold() == old.casefold():
                    return (
                        f"The name {new!r} is already used in the store, for something else "
                        "(letter case aside); rename it."
                    )
        return None

    def _form_objection(self, part: str, name: str, form: Form) -> str | None:
        variable = self.variables.get(name) or Variable(
            self._dims(part, form), form.text, bool(part)
        )
        fits = (variable.text, variable.by_estimator, len(variable.dims)) == (
            form.text,
            bool(part),
            len(form.axes),
        )
        if not fits or any(
            axis.name != dim and not axis.unnamed
            for dim, axis in zip(variable.dims, form.axes, strict=True)
        ):
            held = ", ".join(variable.dims) or ("text" if variable.text else "a number")
            return (
                f"{name!r} is {form.describe()} in {describe_part(part)}, but "
                f"others return it as ({held}); give it the same form, or another name."
            )
        for dim, axis in zip(variable.dims, form.axes, strict=True):
            if dim in self.labels and label_kind(self.labels[dim][0]) != label_kind(axis.labels[0]):
                return (
                    f"{name!r} has the label {axis.labels[0]!r}, where others have "
                    f"{self.labels[dim][0]!r}; label it like them, for instance as a pandas Series."
                )
        return None


def alike(stored: Sequence[Label], labels: Sequence[Label]) -> bool:
    """Equal, or in the case of names nested, as the terms of a smaller model are in a larger."""
    ours, theirs = set(stored), set(labels)
    return ours == theirs or (isinstance(labels[0], str) and (ours <= theirs or theirs <= ours))
