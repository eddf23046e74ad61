"""How to submit, follow and cancel a job on each kind of queue."""

import asyncio
import contextlib
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

COMMAND_SECONDS = 60.0

State = Literal["waiting", "running", "ended"]


class Refused(Exception):
    """The queue did not take a job. The message is what its command said."""


@dataclass(frozen=True)
class Submitted:
    """A job in the queue. Slurm may put it on another cluster, which numbers its own jobs."""

    job: Any
    number: str
    cluster: str | None = None

    def __str__(self) -> str:
        return f"{self.number} on cluster {self.cluster}" if self.cluster else self.number

    def log(self, pattern: str) -> str:
        files = sorted(Path(self.job.log_directory).glob(pattern))
        with contextlib.suppress(OSError):
            return "".join(file.read_text("utf-8", errors="replace") for file in files).strip()
        return ""


class QueueSystem:
    """Any system that dask-jobqueue knows. Only a job's log shows that it has started."""

    def submit(self, job: Any) -> Submitted:
        try:
            asyncio.run(asyncio.wait_for(job.start(), COMMAND_SECONDS))
        except (OSError, RuntimeError, ValueError) as error:
            raise _refusal(error) from error
        return Submitted(job, job.job_id)

    def cancel(self, submitted: Submitted) -> None:
        with contextlib.suppress(OSError):
            asyncio.run(asyncio.wait_for(submitted.job.close(), COMMAND_SECONDS))

    def states(self, jobs: list[Submitted]) -> dict[Submitted, State]:
        """The state of each job, as far as the system can say just now."""
        return {job: "running" if self.last_logged(job) else "waiting" for job in jobs}

    def still_queued(self, jobs: list[Submitted]) -> list[Submitted]:
        """Those of these cancelled jobs that are known not to have left the queue yet."""
        return []

    def last_logged(self, submitted: Submitted) -> str:
        return (submitted.log("*.err") or submitted.log("*")).rpartition("\n")[2][-300:]


class HTCondor(QueueSystem):
    """Follows a job through its event log, which begins when the job is submitted."""

    # The codes for: submitted, executing, evicted, terminated, aborted, held and released.
    _EVENTS: tuple[tuple[str, State], ...] = (
        ("000", "waiting"),
        ("001", "running"),
        ("004", "waiting"),
        ("005", "ended"),
        ("009", "ended"),
        ("012", "ended"),
        ("013", "waiting"),
    )

    def states(self, jobs: list[Submitted]) -> dict[Submitted, State]:
        return {job: self._last_event(job)[0] for job in jobs}

    def last_logged(self, submitted: Submitted) -> str:
        errors = submitted.log("*.err").rpartition("\n")[2][-300:]
        return errors or self._last_event(submitted)[1][:300]

    def _last_event(self, submitted: Submitted) -> tuple[State, str]:
        states = dict(self._EVENTS)
        events = re.findall(r"(?ms)^(\d{3}) \(.*?\) \S+ \S+ (.*?)^\.\.\.", submitted.log("*.log"))
        known = [(states[code], " ".join(text.split())) for code, text in events if code in states]
        return known[-1] if known else ("waiting", "")


class Slurm(QueueSystem):
    """Asks `squeue`, and sends every command to the cluster that took the job."""

    # Sites print banners with numbers of their own. The second form is that of `--parsable`.
    _RECEIPT = re.compile(r"(?m)^(?:Submitted batch job )?(\d+)(?:(?: on cluster |;)(\S+))?\s*$")

    def submit(self, job: Any) -> Submitted:
        try:
            with job.job_file() as script:
                printed = _run([*shlex.split(job.submit_command), script])
        except (OSError, subprocess.SubprocessError) as error:
            raise _refusal(error) from error
        if not (receipts := self._RECEIPT.findall(printed)):
            raise Refused(f"it gave no job number, but {printed.strip()!r}")
        number, cluster = receipts[-1]
        return Submitted(job, number, cluster or None)

    def cancel(self, submitted: Submitted) -> None:
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            _run(["scancel", *_on(submitted.cluster), submitted.number])

    def states(self, jobs: list[Submitted]) -> dict[Submitted, State]:
        states: dict[Submitted, State] = {}
        for cluster in {job.cluster for job in jobs}:
            options = ["--all", "--noheader", "--format=%i %T", f"--user={os.getuid()}"]
            try:
                listed = _run(["squeue", *_on(cluster), *options])
            except (OSError, subprocess.SubprocessError):
                continue
            queue = dict(re.findall(r"(?m)^\s*(\d+) (\w+)", listed))
            for job in (job for job in jobs if job.cluster == cluster):
                if job.number not in queue:
                    states[job] = "ended"
                else:
                    states[job] = "running" if queue[job.number] == "RUNNING" else "waiting"
        return states

    def still_queued(self, jobs: list[Submitted]) -> list[Submitted]:
        return [job for job, state in self.states(jobs).items() if state != "ended"]


def queue_system(name: str) -> QueueSystem:
    return {"slurm": Slurm, "htcondor": HTCondor}.get(name, QueueSystem)()


def _on(cluster: str | None) -> list[str]:
    return ["-M", cluster] if cluster else []


def _run(command: list[str]) -> str:
    # These are the user's defaults at the terminal. As filters they would hide or spare jobs.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(
        command,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        check=True,
        timeout=COMMAND_SECONDS,
    ).stdout


def _refusal(error: Exception) -> Refused:
    if isinstance(error, FileNotFoundError):
        return Refused(f"there is no {error.filename} on this machine")
    if isinstance(error, subprocess.SubprocessError):
        said = str(getattr(error, "stderr", None) or "")
    else:
        said = str(error).rpartition("stderr:")[2]
    return Refused(" ".join(said.split()) or "it did not answer")
