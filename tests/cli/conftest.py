import shlex
import sys

import pytest

from dmc.cli.app import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command in this process, for what needs no cluster."""
    monkeypatch.chdir(tmp_path)
    # On a busy machine, lines of progress would come between those that a test expects.
    monkeypatch.setattr("dmc.text.notices.PATIENCE_SECONDS", float("inf"))
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["dmc", *shlex.split(line)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return call
