import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from dmc.engine.tasks.processes import end_process, start_module
from tests.clusters.support import has_ended
from tests.engine.support import wait_for

# The sum runs in C and never lets another thread have the GIL.
ENDLESS = """
import itertools, os, subprocess, sys
helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
print(os.getpid(), helper.pid, flush=True)
sum(itertools.repeat(0))
"""
PARENT = """
import time
from dmc.engine.tasks.processes import start_module
start_module("endless")
time.sleep(600)
"""
ECHO = """
import os
from dmc.engine.tasks.processes import take_stream
requests, answers = take_stream(0), take_stream(1)
print("noise")
answers.write(requests.read() + os.environ["WORD"].encode())
answers.flush()
"""


@pytest.fixture(autouse=True)
def modules(tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text(ENDLESS)
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize("killed", ["parent", "child"])
def test_an_endless_compiled_loop_and_its_helper_end(tmp_path, killed):
    if killed == "parent":
        process = subprocess.Popen(
            [sys.executable, "-c", PARENT], cwd=tmp_path, stdout=subprocess.PIPE
        )
    else:
        process = start_module("endless", stdout=subprocess.PIPE)
    family = [int(pid) for pid in process.stdout.readline().split()]
    assert [has_ended(member) for member in family] == [False, False]
    end_process(process)
    wait_for(lambda: all(map(has_ended, family)), 30)


def test_a_child_outlives_the_thread_that_started_it_and_keeps_its_streams():
    options = {"environment": {"WORD": "!"}, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with ThreadPoolExecutor(1) as pool:
        child = pool.submit(start_module, "echo", **options).result()
    answer, printed = child.communicate(b"a\r\n\x1a\n")
    assert (answer, printed.strip(), end_process(child)) == (b"a\r\n\x1a\n!", b"noise", 0)
