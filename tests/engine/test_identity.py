import importlib
import sys

import pytest

import dmc
from dmc.engine.study.code.changes import differences
from dmc.engine.study.code.identity import identity

SOURCE = """
import dataclasses, functools, pathlib
import numpy as np
from scipy import stats
import dmc

SCALE = 2.0
TABLE = np.arange(100.0)
DATA = pathlib.Path(__file__).parent / "data.csv"
LAW = stats.gamma(3)
API_TOKEN = "hunter2"
METHODS = {"half": lambda x: x / 2, "third": lambda x: x / 3}

@dataclasses.dataclass
class Shift:
    by: float
    def __call__(self, x):
        return x + self.by

shift = Shift(1.5)

@functools.cache
def helper(x):
    return x * SCALE

def simulate(rng, n, power=1):
    used = (DATA, API_TOKEN, f"{n:>{power}} wide")
    return {"x": shift(helper(n)) ** power + TABLE[n] + LAW.rvs(random_state=rng)
            + METHODS["half"](1)}

study = dmc.Study(simulate, {"n": [1]})
"""


def described(folder, source, name="study.py"):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(source)
    return identity(dmc.load_study(folder / name).simulate)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import dmc\n", "import dmc\n\n\n# A comment\nUNUSED = 1\n"),
        ("    used =", '    """A docstring."""\n    used ='),
        ("def simulate(rng, n, power=1):", "def simulate(\n  rng, n: int, power=1,\n) -> dict:"),
        ("simulate", "renamed"),
        ('{"x":', "{'x' :"),
    ],
)
def test_a_moved_file_and_its_layout_are_no_change(tmp_path, old, new):
    assert old in SOURCE
    before = described(tmp_path / "here", SOURCE)
    assert described(tmp_path / "there", SOURCE.replace(old, new), "other.py") == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("** power", "* power", "the code of simulate has changed"),
        ("x * SCALE", "x / SCALE", "the code of helper has changed"),
        ("SCALE = 2.0", "SCALE = 2.5", "helper.SCALE was 2 and is now 2.5"),
        ("power=1", "power=2", "power was 1 and is now 2"),
        ("arange(100.0)", "arange(100.0) + 1e-6", "TABLE was array (100,)"),
        ("gamma(3)", "gamma(4)", "LAW.args was [3] and is now [4]"),
        ("gamma(3)", "chi2(3)", "'gamma' and is now 'chi2'"),
        ("Shift(1.5)", "Shift(1)", "shift.by was 1.5 and is now 1"),
        ("x + self.by", "x - self.by", "the code of shift.class.__call__ has changed"),
        ("x / 3", "x / 4", "the code of METHODS.third has changed"),
        ("data.csv", "more.csv", "DATA was '/data.csv' and is now '/more.csv'"),
    ],
)
def test_a_change_is_named(tmp_path, old, new, message):
    before = described(tmp_path / "a", SOURCE)
    after = described(tmp_path / "b", SOURCE.replace(old, new))
    assert message in "; ".join(differences(before, after))


def test_the_digest_of_code_is_the_same_in_every_python_and_release(tmp_path):
    assert described(tmp_path, SOURCE)["simulate"] == "code 50d1415f37545823"


def test_secrets_are_not_written_out(tmp_path):
    assert "hunter2" not in str(described(tmp_path, SOURCE))


def test_a_module_edited_after_its_import_does_not_pass_for_the_new_code(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    file = tmp_path / "edited_later.py"
    file.write_text("def simulate(rng):\n    return {'x': 1}\n")
    module = importlib.import_module("edited_later")
    file.write_text("def simulate(rng):\n    return {'x': 22}\n")
    stale = identity(module.simulate)
    assert stale != identity(importlib.reload(module).simulate)
    del sys.modules["edited_later"]


def test_code_without_source_is_told_apart():
    first, second = (eval(f"lambda rng: {{'x': {value}}}") for value in (1, 2))
    assert identity(first) != identity(second)
