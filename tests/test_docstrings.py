"""The examples in docstrings print what they say. Those that need a finished study are skipped."""

import doctest
import re
from importlib import import_module, resources
from pathlib import Path

import pytest


def modules_with_examples():
    package = Path(resources.files("dmc"))
    for file in sorted(package.rglob("*.py")):
        if re.search(r">>> (?!.*\+SKIP)", file.read_text(encoding="utf-8")):
            parts = file.relative_to(package.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.fixture
def on_the_shared_cluster(cluster, monkeypatch):
    """Spares each example the start of its own."""
    from dmc import api

    connect = api.connect
    monkeypatch.setattr(api, "connect", lambda client, workers: connect(cluster))


@pytest.mark.usefixtures("on_the_shared_cluster")
@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(import_module(name), optionflags=doctest.ELLIPSIS)
    assert tried
    assert not failed
