"""Gives a format 1 store's estimators their own states, so that more can be added.

In format 1, a local-degree study's estimators were part of `simulate`, and `estimator` was an
ordinary dimension. Its chunks are already laid out as format 2 has them, so no value is rewritten.
"""

import numpy as np

from dmc.engine.driver.admission import Candidate
from dmc.engine.store.damage import Damage
from dmc.engine.store.records.arrays import Variable
from dmc.engine.store.records.cells import PART_TABLES
from dmc.engine.store.store import Store
from dmc.engine.store.survey import stored_blocks
from dmc.engine.study.code.changes import without_paths
from dmc.engine.study.code.identity import identity
from dmc.engine.study.labels import ESTIMATOR, SIMULATE
from dmc.engine.study.layout import NUMBER, Layout
from dmc.engine.study.simulation import steps_of


def needs_splitting(store: Store, candidate: Candidate) -> bool:
    arrays, name = store.manifest.arrays, candidate.simulation.bare_name
    has_steps = steps_of(candidate.study.simulate) is not None
    return (
        has_steps and name in arrays.variables and arrays.variables[name] == Variable((ESTIMATOR,))
    )


def is_same_study(store: Store, candidate: Candidate) -> bool:
    """Whether the study, cut down to the stored estimators, is the one that filled the store."""
    labels = store.manifest.arrays.labels[ESTIMATOR]
    whole = candidate.study.simulate._with_estimators(labels)  # type: ignore[attr-defined]
    return without_paths(identity(whole)) == store.manifest.code.parts[SIMULATE]


def split_estimators(store: Store, candidate: Candidate) -> None:
    """The new states are written first, where format 1 does not look, and then the manifest."""
    name, is_same = candidate.simulation.bare_name, is_same_study(store, candidate)
    old_blocks = {block: store.block(*block) for block in stored_blocks(store)}
    states = {}
    for block, old in old_blocks.items():
        try:
            states[block] = old.read_states()
        except Damage:
            continue
    with store.changing() as manifest:
        arrays, cells = manifest.arrays, manifest.cells

        def without_estimates(layout: Layout) -> Layout:
            return Layout({each: form for each, form in layout.forms.items() if each != name})

        arrays.estimators = [str(label) for label in arrays.labels.pop(ESTIMATOR)]
        arrays.variables[name] = Variable((), by_estimator=True)
        arrays.signatures[SIMULATE] = without_estimates(arrays.signatures[SIMULATE])
        cells.layouts[:] = map(without_estimates, cells.layouts)
        cells.__post_init__()
        cells.add_parts(len(manifest.parts))
        for table in PART_TABLES.keys() - {"layout_ids"}:
            getattr(cells, table)[:, 1:] = getattr(cells, table)[:, :1]
        for label in arrays.estimators:
            arrays.signatures[label] = cells.shared_layouts[label] = Layout({name: NUMBER})
        if is_same:
            manifest.code.parts = {part: candidate.code.parts[part] for part in manifest.parts}
        for block, old_states in states.items():
            new = np.repeat(old_states, len(manifest.parts), axis=1)
            store.block(*block).write_states(
                new, np.where(np.arange(new.shape[1]), 0, new).astype(np.uint8)
            )
