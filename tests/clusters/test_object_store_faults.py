"""The documented replies of other S3 servers, and of any under strain, put in front of moto's."""

import http.client
import http.server
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import s3fs

import dmc
from dmc.engine.store.files import remote_files, retries
from dmc.engine.store.files.lease import Lease, location_lock
from dmc.engine.store.files.location import locate
from tests.engine.support import assert_same_bits, walk_study


def error(status, code):
    return status, {}, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()


def like_minio(request, forward):
    reply = forward()
    return error(412, "PreconditionFailed") if reply[0] == 412 else reply


def like_backblaze(request, forward):
    return error(501, "NotImplemented") if "If-None-Match" in request.headers else forward()


class Relay(http.server.BaseHTTPRequestHandler):
    """Replies as the server's `script` says. For None, it drops the connection."""

    protocol_version = "HTTP/1.1"

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))

        def forward():
            upstream = http.client.HTTPConnection(self.server.upstream)
            headers = {name: value for name, value in self.headers.items() if name != "Expect"}
            # moto's test for an existing object is not atomic.
            with self.server.turn:
                upstream.request(self.command, self.path, body, headers)
                reply = upstream.getresponse()
                return reply.status, dict(reply.headers), reply.read()

        self.close_connection = True
        if reply := self.server.script(self, forward):
            status, headers, content = reply
            self.send_response_only(status)
            for name, value in {"Content-Length": len(content), **headers}.items():
                self.send_header(name, value)
            self.send_header("Connection", "close")
            self.end_headers()
            self.wfile.write(content * (self.command != "HEAD"))

    do_GET = do_PUT = do_HEAD = do_DELETE = do_POST = relay


@pytest.fixture
def server(bucket, s3_settings, monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as made:
        made.upstream = s3_settings["AWS_ENDPOINT_URL"].removeprefix("http://")
        made.script, made.turn = lambda request, forward: forward(), threading.Lock()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{made.server_port}")
        # The libraries' own few attempts are used up, as they are in a longer outage.
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
        threading.Thread(target=made.serve_forever, args=[0.01], daemon=True).start()
        yield made
        made.shutdown()


@pytest.mark.parametrize("script", [like_minio, like_backblaze])
def test_of_several_who_create_a_file_one_does(server, bucket, script):
    server.script, location = script, locate(f"s3://{bucket}/a")
    with ThreadPoolExecutor(3) as pool:
        created = list(pool.map(lambda n: location.create("file", b"%d" % n), range(3)))
    assert created.count(True) == 1
    assert location.read("file") == b"%d" % created.index(True)
    assert location.all_keys() == ["file"]


@pytest.mark.slow
@pytest.mark.parametrize("script", [like_minio, like_backblaze])
def test_a_study_runs_and_the_lock_loses_no_update(server, bucket, script, cluster, tmp_path):
    server.script, location = script, locate(f"s3://{bucket}/counter")
    study = walk_study(replicates=20)
    assert_same_bits(dmc.run(study, f"s3://{bucket}/a"), dmc.run(study, tmp_path, cluster))

    def add_one(_):
        with location_lock(location):
            location.write("count", b"%d" % (int(location.read("count") or 0) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_one, range(12)))
    assert location.read("count") == b"12"


def test_without_conditional_writes_a_dead_creator_blocks_nobody(server, bucket, monkeypatch):
    monkeypatch.setattr(remote_files, "SILENT_SECONDS", 0.1)
    location = locate(f"s3://{bucket}/a")
    # Its mark is left behind, as its deletion is.
    server.script = lambda request, forward: (
        (204, {}, b"") if request.command == "DELETE" else like_backblaze(request, forward)
    )
    location.create("file", b"")
    server.script = like_backblaze
    location.delete("file")
    assert len(location.all_keys()) == 1
    assert location.create("file", b"")
    assert location.all_keys() == ["file"]


@pytest.mark.parametrize("took_effect", [False, True])
@pytest.mark.parametrize(
    "reply", [error(500, "InternalError"), error(409, "ConditionalRequestConflict"), None]
)
def test_each_request_may_fail_once(server, bucket, reply, took_effect):
    location, seen = locate(f"s3://{bucket}/a"), set()
    location.write("kept", b"")

    def script(request, forward):
        if (request.command, request.path) in seen:
            return forward()
        seen.add((request.command, request.path))
        if took_effect:
            forward()
        return reply

    server.script = script
    assert Lease(location).ticket.state() == "running"
    location.write("b/c", b"new")
    assert (location.read("b/c"), location.read("absent")) == (b"new", None)
    location.delete_folder("b")
    assert sorted(location.names("")) == ["_dmc", "kept"]


def test_an_outage_that_lasts_is_not_blamed_on_credentials(server, bucket, monkeypatch):
    monkeypatch.setattr(retries, "PATIENCE_SECONDS", 0.05)
    server.script = lambda request, forward: error(503, "ServiceUnavailable")
    with pytest.raises(dmc.DmcError, match=r"ServiceUnavailable\. Run again once the server"):
        dmc.status(f"s3://{bucket}/a")
