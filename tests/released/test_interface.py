"""Every name, parameter and flag of each release is still there, and in its position."""

import json

import pytest

from tests.released.record import DATA, RELEASES, command_line, python_interface, returned_objects

RELEASED = {
    commit: json.loads((DATA / f"released-{commit}.json").read_text()) for commit in RELEASES
}


def breaks(released, current):
    """How a call that fitted the released parameters could fail on the current ones."""
    found, kinds = [], {name: kind for name, kind, _ in current}
    for position, (name, kind, _) in enumerate(released):
        if kind.startswith("VAR_"):
            if kind not in kinds.values():
                found.append(f"{name} is gone")
        elif kinds.get(name) not in (kind, "POSITIONAL_OR_KEYWORD"):
            found.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and current[position][0] != name:
            found.append(f"{name} has moved")
    required = {name for name, _, needed in released if needed}
    return found + [
        f"{name} is now required"
        for name, kind, needed in current
        if needed and name not in required and not kind.startswith("VAR_")
    ]


def test_the_comparison_notices_each_kind_of_break():
    a, b = (["a", "POSITIONAL_OR_KEYWORD", True], ["b", "POSITIONAL_OR_KEYWORD", False])
    assert breaks([a], [a, b]) == []
    assert breaks([a, b], [a]) == ["b is gone"]
    assert breaks([a, b], [b, a]) == ["a has moved", "b has moved"]
    assert breaks([b], [[*b[:2], True]]) == ["b is now required"]


@pytest.mark.parametrize("commit", RELEASES)
def test_every_released_name_takes_its_released_parameters(tmp_path, commit):
    names, current = RELEASED[commit]["python"], python_interface(returned_objects(tmp_path))
    assert set(names) - set(current) == set()
    faults = {name: breaks(released, current[name]) for name, released in names.items()}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    ("commit", "command"),
    [(commit, c) for commit in RELEASES for c in RELEASED[commit]["commands"]],
)
def test_every_released_command_takes_its_released_arguments_and_flags(commit, command):
    released, current = RELEASED[commit]["commands"][command], command_line()[command]
    assert len(current["arguments"]) >= len(released["arguments"])
    assert set(released["flags"]) <= set(current["flags"])
