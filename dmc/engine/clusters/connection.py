"""Opens a client on a running scheduler, or says in one line why it cannot."""

import asyncio
import contextlib
import json
import logging
import os
import ssl
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Security
from distributed.comm.addressing import parse_address, parse_host_port
from distributed.core import rpc
from distributed.deploy.cluster import Cluster as DaskCluster
from distributed.utils import LoopRunner
from distributed.versions import VersionMismatchWarning

from dmc.engine.clusters.cluster import Existing
from dmc.errors import DmcError, causes
from dmc.text.credentials import bare_url
from dmc.text.durations import duration

# Named as in a Kubernetes TLS secret.
_CERTIFICATES = {"tls_ca_file": "ca.crt", "tls_client_cert": "tls.crt", "tls_client_key": "tls.key"}
_CLOSE_SECONDS = 5.0


@contextlib.contextmanager
def open_client(given: Existing) -> Iterator[Client]:
    """A connected client. One that the user gave is left open afterwards."""
    target = given.target
    if isinstance(target, Client):
        if target.asynchronous or target.status != "running":
            state = "asynchronous" if target.asynchronous else target.status
            raise DmcError(f"The client is {state}; give an ordinary one that is connected.")
        yield target
        return
    seconds = given.patience or float(
        parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    )
    with quiet_logs():
        if isinstance(target, DaskCluster):
            security = getattr(target, "security", None) or Security()
            client = _open(target.scheduler_address, security, seconds)
        else:
            address = _address(target, given.tls, seconds)
            client = _open(address, _security(address, given.tls), seconds)
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):
                client.close(_CLOSE_SECONDS)


@contextlib.contextmanager
def quiet_logs() -> Iterator[None]:
    """Dask logs pages about each fault that the driver then mends, or reports in a line."""
    with contextlib.ExitStack() as stack:
        for name in ("distributed", "distributed.client", "tornado.application", "tornado.general"):
            log = logging.getLogger(name)
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        yield


def _open(address: str, security: Security, seconds: float) -> Client:
    try:
        _greet(address, security, seconds)
        with warnings.catch_warnings():
            # The versions that matter are checked, and not merely warned of.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(address, security=security, timeout=seconds, set_as_default=False)
    except Exception as error:
        if refusal := next(
            (each for each in causes(error) if isinstance(each, ssl.SSLError)), None
        ):
            raise DmcError(
                f"TLS with the scheduler at {address} failed ({refusal.reason}); use certificates "
                "from the authority that signed the scheduler's."
            ) from error
        if isinstance(error, OSError):
            tls = "its certificates" if address.startswith("tls") else "whether it needs tls://"
            raise DmcError(
                f"No Dask scheduler accepted a connection at {address} in {duration(seconds)}; "
                f"check the address and {tls}, or allow more time with --wait."
            ) from error
        raise DmcError(
            f"The scheduler at {address} cannot be used ({type(error).__name__}: {error}); check "
            "the address, and that it has the same version of Dask."
        ) from error


def _greet(address: str, security: Security, seconds: float) -> None:
    """A client would wait for ever on a port that takes its connection and says nothing."""

    async def ask() -> None:
        keys = security.get_connection_args("client")
        async with rpc(address, connection_args=keys, timeout=seconds) as server:
            await asyncio.wait_for(server.ping(), seconds)

    runner = LoopRunner()
    runner.start()
    try:
        runner.run_sync(ask)
    finally:
        runner.stop()


def _address(target: Any, tls: Path | None, seconds: float) -> str:
    if not isinstance(target, str | os.PathLike):
        raise DmcError(
            f"client is {target!r}; give a Dask client or cluster, a scheduler's address, a "
            "scheduler file, or a job queue's settings (.toml)."
        )
    address = os.fspath(target)
    if ":" not in address or Path(address).is_file() or address.endswith(".json"):
        address = _read_address(Path(address).expanduser(), seconds)
    if tls and "://" not in address:
        address = f"tls://{address}"
    try:
        host, port = parse_host_port(parse_address(address)[1])
        if not host or "@" in address or not 0 < port < 2**16:
            raise ValueError
    except ValueError:
        raise _not_an_address(address) from None
    return address


def _read_address(file: Path, seconds: float) -> str:
    if file.suffix != ".json" and not file.is_file() and len(file.parts) < 2:
        raise _not_an_address(str(file) if file.parts else "")
    # A scheduler that was started just now has yet to write it.
    end = time.monotonic() + seconds
    while True:
        try:
            return str(json.loads(file.read_bytes())["address"])
        except (OSError, ValueError, LookupError, TypeError) as error:
            unwritten = not file.exists() or not file.stat().st_size
            if not unwritten or time.monotonic() > end:
                fault = f"has not appeared in {duration(seconds)}" if unwritten else "is unreadable"
                raise DmcError(
                    f"The scheduler file {file} {fault}; name the one that "
                    "`dask scheduler --scheduler-file` writes."
                ) from error
        time.sleep(0.1)


def _not_an_address(text: str) -> DmcError:
    return DmcError(
        f"The scheduler is {bare_url(text)!r}; give an address, such as tls://host:8786, or a "
        "scheduler file."
    )


def _security(address: str, folder: Path | None) -> Security:
    encrypted = address.startswith(("tls://", "wss://"))
    if folder and not encrypted:
        raise DmcError(f"--tls is given, but {address} is not encrypted; use a tls:// address.")
    files = {key: str(folder.expanduser() / name) for key, name in _CERTIFICATES.items() if folder}
    for file in files.values():
        if not Path(file).is_file():
            raise DmcError(f"There is no {file}; --tls takes a folder of ca.crt, tls.crt, tls.key.")
    security = Security(**files)
    try:
        context = security.get_connection_args("client")["ssl_context"]
    except OSError as error:
        raise DmcError(
            f"The certificates in {folder or 'the Dask configuration'} cannot be loaded "
            f"({error.strerror}); give PEM files, and the key that belongs to the certificate."
        ) from error
    if encrypted and context is None:
        raise DmcError(
            f"The scheduler at {address} needs a client certificate; give --tls DIR, or set "
            "distributed.comm.tls in the Dask configuration."
        )
    return security
