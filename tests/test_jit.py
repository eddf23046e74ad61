"""The kernel cache, tried in new processes on a copy of its module with a small kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dmc

NOTICE = "Compiling kernels"
HELPER = """
from dmc.kernels.jit import njit_no_refcount

@njit_no_refcount
def scale(x):
    return {factor} * x
"""
KERNELS = """
from dmc import _helper
from dmc.kernels.jit import kernel

@kernel("(i8,)")
def once(x):
    return _helper.scale(x)

@kernel("(f8,)")
def twice(x):
    return _helper.scale(_helper.scale(x))

@kernel("(i8,)", common=True)
def never_called(x):
    return x
"""
# Root may write anywhere, so the process gives up that right.
SCRIPT = """
import os, sys
if "unprivileged" in sys.argv and os.getuid() == 0:
    import ctypes
    header, nothing = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert ctypes.CDLL(None).capset(header, nothing) == 0
if "no-flock" in sys.argv:
    import filelock
    from dmc.kernels import jit
    filelock.FileLock, jit.LOCK_SECONDS = filelock.SoftFileLock, 0.2
from dmc._kernels import once, twice
print(twice(0.5), once(7)) if os.getpid() % 2 else print(*reversed([once(7), twice(0.5)]))
"""


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "site" / "dmc"
    (package / "kernels").mkdir(parents=True)
    for file in "kernels/__init__.py", "kernels/cache.py", "kernels/jit.py", "private_api.py":
        shutil.copy(Path(dmc.__file__).parent / file, package / file)
    (package / "__init__.py").touch()
    (package / "_helper.py").write_text(HELPER.format(factor=3))
    (package / "_kernels.py").write_text(KERNELS)
    for folder in "home", "tmp":
        (tmp_path / folder).mkdir()
    return tmp_path


def start(install, *arguments):
    unset = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment["USERPROFILE"] = str(install / "home")
    return subprocess.Popen(
        [sys.executable, "-B", "-c", SCRIPT, *arguments],
        cwd=install / "site",
        env=environment | {"HOME": str(install / "home"), "TMPDIR": str(install / "tmp")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """What it printed, and whether it compiled."""
    printed, notices = process.communicate(timeout=300)
    assert process.returncode == 0, notices
    return printed.strip(), NOTICE in notices


def test_many_processes_on_one_empty_cache_agree_and_compile_each_kernel_once(install):
    results = [finish(process) for process in [start(install) for _ in range(6)]]
    assert {printed for printed, _ in results} == {"4.5 21"}
    assert 1 <= sum(compiled for _, compiled in results) <= 3
    assert finish(start(install)) == ("4.5 21", False)


def test_a_damaged_cache_and_an_edited_helper_are_compiled_again(install):
    finish(start(install))
    for cached in (install / "home").rglob("*.nbc"):
        cached.write_bytes(cached.read_bytes()[:100])
    assert finish(start(install)) == ("4.5 21", True)
    (install / "site" / "dmc" / "_helper.py").write_text(HELPER.format(factor=4))
    assert finish(start(install)) == ("8.0 28", True)


def test_an_edited_plain_helper_is_compiled_again(install):
    plain = "def scale(x):\n    return {factor} * x\n"
    imports = "from dmc._helper import scale\nfrom dmc.kernels.jit import kernel, plain_helper\n"
    kernels = KERNELS[KERNELS.index("@kernel") :].replace("_helper.", "")
    (install / "site" / "dmc" / "_kernels.py").write_text(
        f"{imports}plain_helper(scale)\n{kernels}"
    )
    for factor, printed in (3, "4.5 21"), (4, "8.0 28"):
        (install / "site" / "dmc" / "_helper.py").write_text(plain.format(factor=factor))
        assert finish(start(install)) == (printed, True)


def test_a_lock_that_a_killed_process_left_is_given_up_on(install):
    finish(start(install))
    cache = install / "home" / ".cache" / "dmc"
    assert not list(cache.glob("*never_called*"))
    (folder,) = (path for path in cache.glob("*.once-*") if path.is_dir())
    shutil.rmtree(folder)
    Path(f"{folder}.lock").write_text("12345\nanother-node\n")

    assert finish(start(install, "no-flock")) == ("4.5 21", True)
    assert Path(f"{folder}.lock").read_text() == "12345\nanother-node\n"
    assert any(path.is_dir() for path in cache.glob("*never_called*")), "it waited idle"
    assert finish(start(install, "no-flock")) == ("4.5 21", False)


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's permissions")
def test_a_read_only_install_with_no_writable_home_caches_in_a_private_folder(install):
    for folder in "home", "site", "site/dmc":
        (install / folder).chmod(0o555)
    assert finish(start(install, "unprivileged")) == ("4.5 21", True)
    assert finish(start(install, "unprivileged")) == ("4.5 21", False)
    assert not list((install / "home").iterdir())

    (private,) = (install / "tmp").iterdir()
    assert private.stat().st_mode & 0o777 == 0o700
    private.chmod(0o777)
    assert finish(start(install, "unprivileged")) == ("4.5 21", True)
