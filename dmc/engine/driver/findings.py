"""What the workers have noticed about a study, to be recorded and told to the user."""

from dataclasses import dataclass, field

from dmc.engine.driver.admission import base_versions
from dmc.engine.store.records.manifest import Manifest
from dmc.engine.study.labels import describe_cell
from dmc.engine.tasks.replicates.comparison import SUCCESS
from dmc.engine.tasks.work import Outcome, Output, Work
from dmc.text.notices import notice

_MOST_MUTABLE = 64


@dataclass
class Findings:
    """`cautions` become warnings at the end of the run."""

    unrepeatable: set[Output] = field(default_factory=set)
    mutable: dict[str, set[str]] = field(default_factory=dict)
    packages: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    _kinds_told: set[str] = field(default_factory=set)

    @classmethod
    def known_to(cls, manifest: Manifest) -> "Findings":
        """An estimator that is being erased starts with a clean record."""
        kept = manifest.unrepeatable.keys() - set(manifest.erasing)
        return cls({(part, name) for part in kept for name in manifest.unrepeatable[part]})

    def take(self, work: Work, outcome: Outcome) -> None:
        self.unrepeatable |= outcome.unrepeatable
        self.packages |= outcome.packages
        for part, names in outcome.changed_state.items():
            self.mutable.setdefault(part, set()).update(names)
        if outcome.doubtful_generator:
            self._caution_once(
                "generator",
                f"The study draws from its own random generator, {outcome.doubtful_generator}. "
                "Every worker gets a copy of it, so replicates repeat its numbers. If any output "
                "depends on them, draw from the rng that dmc passes in, and start again with "
                "--overwrite (overwrite=True).",
            )
        if outcome.all_alike:
            self._caution_once(
                "alike",
                f"At {describe_cell(work.cell)}, {outcome.computed:,} replicates in a row gave the "
                "very same values. If the study sets a seed of its own, as in default_rng(1) or "
                "np.random.seed(1), remove that and draw from the rng that dmc passes in.",
            )

    def _caution_once(self, kind: str, text: str) -> None:
        if kind not in self._kinds_told:
            self._kinds_told.add(kind)
            self.cautions.append(text)

    def record(self, manifest: Manifest, *, has_computed: bool) -> None:
        for part, name in self.unrepeatable:
            manifest.unrepeatable[part] = sorted({*manifest.unrepeatable.get(part, ()), name})
        for part, found in self.mutable.items():
            names = {*manifest.mutable.get(part, ()), *found}
            roots = (n for n in sorted(names) if n.rpartition(".")[0] not in names)
            manifest.mutable[part] = list(roots)[:_MOST_MUTABLE]
        if has_computed:
            _record_versions(manifest, base_versions() | self.packages)

    def unrepeatable_caution(self, parts: tuple[str, ...]) -> list[str]:
        names = [
            ("whether it fails" if name == SUCCESS else repr(name))
            + (f" of {part!r}" if part else "")
            for part, name in sorted(self.unrepeatable)
            if part in parts
        ]
        if not names:
            return []
        listed = ", ".join(names[:8]) + (", ..." if names[8:] else "")
        return [
            f"These outputs cannot be repeated: {listed}. "
            "The same replicate gave other values when it was run again, so replay will not match "
            "the store. That is as it should be for a timing. Otherwise, look for randomness "
            "that does not come from rng, such as default_rng() with no seed, or for a solver that "
            "starts from its last solution."
        ]


def _record_versions(manifest: Manifest, now: dict[str, str]) -> None:
    last = manifest.versions[-1]
    changed = [name for name in now if last.get(name, now[name]) != now[name]]
    if not changed:
        manifest.versions[-1] = last | now
        return
    manifest.versions.append(last | now)
    if drawing := [name for name in changed if name in ("numpy", "scipy")]:
        notice(
            f"The store was begun with another version of {' and '.join(drawing)}. The new "
            "replicates are sound, but their numbers may differ from what that one would draw."
        )
