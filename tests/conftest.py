from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Other people's data files, which may lie beside the checkout but never in it."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of outside data files is absent")
    return folder


@pytest.fixture(scope="session")
def cluster():
    """Two local workers, started once, to give to `dmc.run` as `client`."""
    from dmc.engine.clusters.choice import connect

    with connect(workers=2) as started:
        yield started


@pytest.fixture(scope="session")
def client():
    """A user's own Dask client, whose one worker runs two threads in this process."""
    from distributed import Client

    web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {
        "protocol": "tcp://",
        "n_workers": 1,
        "threads_per_worker": 2,
        "dashboard_address": None,
    }
    with Client(
        processes=False, host="127.0.0.1", scheduler_kwargs=web, set_as_default=False, **options
    ) as started:
        yield started


def pytest_make_parametrize_id(val, argname):
    """An archive's bytes hold the time, but parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
