"""A folder on disks that behave as NFS, Lustre and Windows are documented to."""

import builtins
import errno
import os
import sys
from pathlib import Path

import pytest

import dmc
from dmc.engine.store.files import folder, retries
from dmc.engine.store.files.interface import ReadOnlyStore
from dmc.engine.store.files.lease import Lease
from dmc.engine.store.files.location import locate


@pytest.fixture
def fail(monkeypatch):
    """Makes a function's next calls fail. With `after`, it takes effect and its answer is lost."""

    def script(owner, name, codes, after=False):
        real, left = getattr(owner, name), list(codes)

        def failing(*arguments, **options):
            if not left:
                return real(*arguments, **options)
            code = left.pop()
            if after:
                real(*arguments, **options)
            raise OSError(code, os.strerror(code))

        monkeypatch.setattr(owner, name, failing)
        return left

    return script


@pytest.fixture
def location(tmp_path):
    made = locate(tmp_path)
    made.write("a/b", b"old")
    return made


@pytest.mark.parametrize("code", [errno.ESTALE, errno.EIO, errno.ESHUTDOWN])
@pytest.mark.parametrize(
    ("owner", "name", "action", "expected"),
    [
        (builtins, "open", lambda at: at.read("a/b"), b"old"),
        (os, "listdir", lambda at: at.names("a"), ["b"]),
        (os, "scandir", lambda at: at.all_keys(), ["a/b"]),
        (Path, "replace", lambda at: (at.write("a/b", b"new"), at.read("a/b"))[1], b"new"),
        (os, "fsync", lambda at: (at.write("c", b"new", durable=True), at.read("c"))[1], b"new"),
        (Path, "open", lambda at: (at.create("c", b"1"), at.create("c", b"2")), (True, False)),
        (Path, "unlink", lambda at: (at.delete("a/b"), at.read("a/b"))[1], None),
        (os, "rmdir", lambda at: (at.delete_folder("a"), at.names(""))[1], ["_dmc"]),
    ],
)
def test_an_error_that_passes_changes_nothing(location, fail, code, owner, name, action, expected):
    left = fail(owner, name, [code] * 2)
    assert action(location) == expected
    assert left == location.names("_dmc/scratch") == []


def test_a_request_that_nfs_sends_twice_counts_once(location, fail):
    fail(Path, "replace", [errno.ENOENT], after=True)
    location.write("a/b", b"new")
    assert location.read("a/b") == b"new"
    fail(folder, "_write_new", [errno.EEXIST], after=True)
    assert location.create("c", b"mine")


@pytest.mark.parametrize("code", [errno.ESTALE, errno.ENOENT])
def test_a_worker_keeps_its_driver_while_the_lease_is_being_replaced(location, fail, code):
    ticket = Lease(location).ticket
    fail(builtins, "open", [code] * 2)
    assert ticket.state() == "running"


def test_windows_denies_access_while_a_file_is_open_elsewhere(location, fail, monkeypatch):
    monkeypatch.setattr(folder, "_DENIED_SECONDS", 60)
    fail(Path, "replace", [errno.EACCES] * 3)
    fail(builtins, "open", [errno.EACCES] * 3)
    location.write("a/b", b"new")
    assert location.read("a/b") == b"new"


def test_a_file_is_replaced_while_a_reader_comes_and_goes(location, tmp_path, monkeypatch):
    """On Windows itself, the first attempt is refused."""
    with (tmp_path / "a" / "b").open("rb") as reader:
        monkeypatch.setattr(retries.time, "sleep", lambda _: reader.close())
        location.write("a/b", b"new")
    assert location.read("a/b") == b"new"


@pytest.mark.parametrize(
    ("code", "kind", "remedy"),
    [
        (errno.ESTALE, dmc.DmcError, "once the disk is working"),
        (errno.ENOSPC, dmc.DmcError, "Free some disk space"),
        (errno.EROFS, ReadOnlyStore, "its permissions"),
    ],
)
def test_an_error_that_stays_is_explained(location, fail, monkeypatch, code, kind, remedy):
    monkeypatch.setattr(retries, "PATIENCE_SECONDS", 0.02)
    fail(Path, "replace", [code] * 1000)
    with pytest.raises(kind, match=f"Cannot write to the store .*{remedy}"):
        location.write("a/b", b"new")
    assert location.all_keys() == ["a/b"]


def test_files_that_the_system_leaves_behind_are_no_part_of_a_store(location, tmp_path):
    for name in (".nfs000000000a1b", "._b", ".DS_Store", "Thumbs.db", "desktop.ini"):
        (tmp_path / "a" / name).touch()
    assert (location.names("a"), location.all_keys()) == (["b"], ["a/b"])


def test_a_file_url_names_the_same_folder(location, tmp_path):
    slash = "/" if sys.platform == "win32" else ""
    assert locate(f"file://{slash}{tmp_path.as_posix()}").read("a/b") == b"old"
