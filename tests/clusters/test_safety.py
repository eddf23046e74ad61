import contextlib
import json
import pickle
import socket
import ssl

import psutil
import pytest
import xarray as xr

import dmc
from dmc.engine.clusters.cluster import Existing
from dmc.engine.store.files.location import locate
from dmc.engine.store.store import Store
from tests.clusters.support import DMC, PATIENCE, Gate, make_certificates
from tests.engine.support import walk_study


def listening(pid):
    """The addresses on which a process and its children take connections."""
    parent, found = psutil.Process(pid), []
    for process in (parent, *parent.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            sockets = process.net_connections("inet")
            found += [one.laddr.ip for one in sockets if one.status in ("LISTEN", "NONE")]
    return found


def test_a_local_run_opens_no_port(processes, study, tmp_path):
    gate = Gate(tmp_path / "gate")
    driver = processes.start(*DMC, "run", study, "--workers", 1, cwd=tmp_path, env=gate.environment)
    driver.until(gate.waiting)
    assert listening(driver.pid) == []


def greeting(remote, certificate):
    """The first bytes that the scheduler sends to a TLS client."""
    context = ssl.create_default_context(cafile=remote.tls / "ca.crt")
    context.check_hostname = False
    if certificate:
        context.load_cert_chain(certificate / "tls.crt", certificate / "tls.key")
    port = int(remote.address.rpartition(":")[2])
    with (
        contextlib.suppress(ssl.SSLError, ConnectionError),
        socket.create_connection(("127.0.0.1", port), PATIENCE) as plain,
        context.wrap_socket(plain) as secure,
    ):
        return secure.recv(8)
    return b""


def test_the_scheduler_refuses_a_client_without_its_certificate(remote, tmp_path):
    assert greeting(remote, remote.tls)
    assert not greeting(remote, None)
    assert not greeting(remote, make_certificates(tmp_path / "other"))


def test_each_mistake_with_certificates_is_explained(remote, tmp_path):
    other = make_certificates(tmp_path / "other")
    mixed = make_certificates(tmp_path / "mixed")
    (mixed / "tls.key").write_bytes((other / "tls.key").read_bytes())
    plain = remote.address.replace("tls:", "tcp:")
    for given, message in [
        (Existing(remote.address), "needs a client certificate; give --tls DIR"),
        (Existing(remote.address, other), "TLS with the scheduler .* failed"),
        (Existing(remote.address, tmp_path), "There is no .*ca.crt"),
        (Existing(remote.address, mixed), "cannot be loaded"),
        (Existing(plain, remote.tls), "is not encrypted"),
        (Existing(plain, patience=0.5), "whether it needs tls://"),
    ]:
        with pytest.raises(dmc.DmcError, match=message):
            dmc.run(walk_study(), tmp_path / "a.zarr", given)


class Trap:
    def __init__(self, path):
        self._path = path

    def __reduce__(self):
        return open, (str(self._path), "w")


def test_nothing_in_a_store_is_unpickled_or_run(cluster, tmp_path):
    store, sprung = tmp_path / "a.zarr", tmp_path / "sprung"
    dmc.run(walk_study(), store, cluster)
    code = store / "study.py"
    code.write_text(f"open({str(sprung)!r}, 'w')")
    with Store.open(locate(store)).changing() as forged:
        forged.source = forged.study = str(code)
    document = json.loads((store / "mean/zarr.json").read_text())
    document["codecs"] = [{"name": "numcodecs.pickle"}]
    (store / "mean/zarr.json").write_text(json.dumps(document))
    for chunk in store.glob("mean/c.*"):
        chunk.write_bytes(pickle.dumps(Trap(sprung)))

    assert isinstance(dmc.open(store)["path"].load(), xr.DataArray)
    assert dmc.status(store, verify=True).damage
    with pytest.raises(dmc.DmcError, match="is damaged"):
        dmc.open(store).load()
    with pytest.raises(dmc.DmcError, match="is damaged"):
        dmc.report.html(store, tmp_path / "report.html")
    with pytest.raises(dmc.DmcError, match="a store's code is never run"):
        dmc.replay(store, replicate=0, sel={"n": 3})
    assert not sprung.exists()
