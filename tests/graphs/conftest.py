import pytest

from dmc.graphs.io.tables import table


@pytest.fixture(params=["plain", "compiled"])
def both_scanners(request, monkeypatch):
    """Read each small file as it is, and again in the way of a large one."""
    if request.param == "compiled":
        monkeypatch.setattr(table, "COMPILED_FROM", 0)
