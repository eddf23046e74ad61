"""A job queue's settings, and Slurm's commands."""

import json
import subprocess

from tests.clusters.support import PATIENCE


def write_settings(folder, **settings):
    settings = {"jobs": 1, "cores": 1, "memory": "1GB", "interface": "lo", **settings}
    lines = [
        f"{key} = {json.dumps(value)}\n" for key, value in settings.items() if value is not None
    ]
    (folder / "queue.toml").write_text("".join(lines))
    return folder / "queue.toml"


class Slurm:
    def __init__(self, environment):
        self.environment = environment

    def __call__(self, *words):
        options = {"capture_output": True, "text": True, "check": True, "timeout": PATIENCE}
        return subprocess.run(words, env=self.environment, **options).stdout

    def jobs(self, states="PENDING,RUNNING,COMPLETING"):
        return self("squeue", "--noheader", "--format=%i", f"--states={states}").split()
