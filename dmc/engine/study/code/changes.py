"""What differs between the code that filled a store and the study at hand."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from dmc.engine.study.code.identity import identity
from dmc.engine.study.digests import digest
from dmc.engine.study.labels import SIMULATE
from dmc.engine.study.simulation import Simulation

Settings = dict[str, str]

_ABSOLUTE_PATH = re.compile(r"'(/[^/']+/|[A-Za-z]:[\\/])[^']*'")


@dataclass
class Code:
    """The identity of each function of a study, and of each object that `Levels` names."""

    parts: dict[str, Settings] = field(default_factory=dict)
    levels: dict[str, Settings] = field(default_factory=dict)

    @classmethod
    def of(cls, simulation: Simulation) -> "Code":
        parts = {SIMULATE: identity(simulation.simulate)}
        for label, estimator in simulation.estimators.items():
            parts[label] = identity(estimator, label)
        levels = {
            f"{name}={label}": identity(value, f"{name}={label}")
            for name, objects in simulation.objects.items()
            for label, value in objects.items()
        }
        return cls(*({k: without_paths(s) for k, s in each.items()} for each in (parts, levels)))

    def flat(self) -> Settings:
        """All entries in one dict: those of `simulate`, then the others under their names."""
        flat = dict(self.parts[SIMULATE])
        groups = {f"estimators.{k}": (k, s) for k, s in self.parts.items() if k != SIMULATE}
        for prefix, (root, settings) in (
            groups | {k: (k, s) for k, s in self.levels.items()}
        ).items():
            flat |= {prefix if n == root else f"{prefix}.{n}": text for n, text in settings.items()}
        return flat


def without_paths(settings: Mapping[str, str]) -> Settings:
    """A store is shared with others, so it keeps only a digest of an absolute path."""
    return {
        name: _ABSOLUTE_PATH.sub(lambda path: f"path {digest(path[0])}", text)
        for name, text in settings.items()
    }


def differences(stored: Mapping[str, str], current: Mapping[str, str]) -> list[str]:
    """What differs, in words; a part that came or went is named only if nothing else differs."""
    names = changed_names(stored, current)
    return [
        f"the code of {name} has changed"
        if current[name].startswith(("code ", "bytecode "))
        else f"{name} was {stored[name]} and is now {current[name]}"
        for name in names
        if name in stored and name in current
    ] or [f"{name} is new" if name in current else f"{name} is gone" for name in names]


def changed_names(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    return [name for name in {**after, **before} if before.get(name) != after.get(name)]


def is_only_state(
    stored: Mapping[str, str],
    current: Mapping[str, str],
    mutable: Collection[str],
    models: Collection[str],
) -> bool:
    """Whether all that differs is what running the code changes: caches and fitted `models`.

    Such a difference proves nothing. Computing stored replicates again shows whether it matters.
    """
    names = changed_names(stored, current)
    # A dict that has gone from empty to filled, or back, behaves like a cache.
    caches = [name for name in names if "{}" in (stored.get(name), current.get(name))]

    def is_state(name: str) -> bool:
        if name in stored and current.get(name, "").startswith(("code ", "bytecode ")):
            return False
        if any(name == root or name.startswith(f"{root}.") for root in (*mutable, *caches)):
            return True
        # By scikit-learn's convention, what `fit` sets begins or ends with an underscore.
        attributes = [name[len(m) + 1 :].split(".")[0] for m in models if name.startswith(f"{m}.")]
        return any(each.startswith("_") or each.endswith("_") for each in attributes)

    return all(map(is_state, names))
