import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import dmc
from dmc.engine.store.files import holders, lease
from dmc.engine.store.files.location import locate


@pytest.fixture
def far_away(monkeypatch):
    """Every lease seems to be from another machine, whose processes cannot be looked at."""
    monkeypatch.setattr(holders, "_machine", lambda: os.urandom(8).hex())
    monkeypatch.setattr(lease, "_BEAT_SECONDS", 0.05)


def test_a_driver_on_another_machine_is_known_by_its_heartbeat(tmp_path, far_away):
    with lease.hold(locate(tmp_path)), pytest.raises(dmc.DmcError, match="Another run"):
        lease.Lease(locate(tmp_path))


def test_a_silent_driver_is_replaced_and_then_knows_it(tmp_path, far_away, monkeypatch):
    monkeypatch.setattr(holders, "SILENT_SECONDS", 0.3)
    silent = lease.Lease(locate(tmp_path))
    with lease.hold(locate(tmp_path)) as held:
        silent.beat()
        assert (silent.ticket.state(), held.ticket.state()) == ("gone", "running")
        with pytest.raises(dmc.DmcError, match="taken over"):
            silent.check()


def test_of_drivers_that_start_together_one_wins(tmp_path):
    barrier, leases = threading.Barrier(8), []

    def claim():
        barrier.wait()
        try:
            leases.append(lease.Lease(locate(tmp_path)))
        except dmc.DmcError:
            leases.append(None)

    threads = [threading.Thread(target=claim) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(leases), leases.count(None)) == (8, 7)


def test_shards_of_one_study_hold_the_store_together(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        leases = list(pool.map(lambda k: lease.Lease(locate(tmp_path), (k, 8, "a")), range(1, 9)))
    assert [each.ticket.state() for each in leases] == ["running"] * 8


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ((1, 2, "a"), (1, 2, "a"), "shard 1/2, process .*wait for it"),
        ((1, 2, "a"), (2, 3, "a"), "same study, options and number of shards"),
        ((1, 2, "a"), (2, 2, "b"), "same study, options and number of shards"),
        ((1, 2, "a"), None, "shard 1/2, process .*wait for it"),
        (None, (1, 2, "a"), r"\(process .*wait for it"),
    ],
)
def test_any_other_pair_of_runs_is_refused(tmp_path, first, second, message):
    with lease.hold(locate(tmp_path), first), pytest.raises(dmc.DmcError, match=message):
        lease.Lease(locate(tmp_path), second)
    assert lease.Lease(locate(tmp_path), second).ticket.state() == "running"


def test_a_plain_run_replaces_all_silent_shards(tmp_path, far_away, monkeypatch):
    monkeypatch.setattr(holders, "SILENT_SECONDS", 0.1)
    silent = [lease.Lease(locate(tmp_path), (k, 3, "a")) for k in (1, 2, 3)]
    with lease.hold(locate(tmp_path)):
        assert [each.ticket.state() for each in silent] == ["gone"] * 3


@pytest.mark.parametrize("elsewhere", [False, True])
def test_the_lock_loses_no_update(tmp_path, elsewhere, request):
    if elsewhere:
        request.getfixturevalue("far_away")
    location = locate(tmp_path)

    def add_one(_):
        with lease.location_lock(location):
            location.write("count", b"%d" % (int(location.read("count") or 0) + 1))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add_one, range(200)))
    assert location.read("count") == b"200"


def test_the_lock_of_a_dead_process_is_broken(tmp_path, far_away, monkeypatch):
    monkeypatch.setattr(holders, "SILENT_SECONDS", 0.1)
    dead = lease.Lease(locate(tmp_path), queue=True)
    with lease.location_lock(locate(tmp_path)):
        assert dead.ticket.state() == "gone"
