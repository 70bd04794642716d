"""Workers as jobs of Slurm, PBS, SGE or LSF."""

import logging
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from fdepth_dask.cluster import supervisor, worker_logs
from fdepth_dask.cluster.batch_systems import SYSTEMS
from fdepth_dask.cluster.scripts import job_script
from fdepth_dask.cluster.settings import ClusterSettings
from fdepth_dask.cluster.supervisor import Listed, Refused
from fdepth_dask.errors import RunError

_log = logging.getLogger(__name__)

_ANSWER_SECONDS = 120
_CANCEL_TRIES = 3
_PASSING = re.compile(
    r"timed? ?out|temporarily|try again|not responding|connection refused|"
    r"(unable to|cannot|can't) (contact|connect)",
    re.IGNORECASE,
)
_NO_JOBS = "No unfinished job found"


def _call(command: Sequence[str], given: str = "") -> str:
    # These would filter the list, or make scancel ask questions.
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))
    }
    try:
        done = subprocess.run(
            command,
            input=given,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_ANSWER_SECONDS,
            start_new_session=True,
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} gave no answer in {_ANSWER_SECONDS} s", passing=True) from None
    except OSError as error:
        raise Refused(f"{command[0]} cannot be run ({error.strerror})", passing=False) from None
    if done.returncode and _NO_JOBS not in done.stderr:
        said = " ".join((done.stderr.strip() or done.stdout).split())[-500:].rstrip(".")
        raise Refused(said or f"exit status {done.returncode}", passing=bool(_PASSING.search(said)))
    return done.stdout


class BatchJobs:
    """Launches one batch job for each worker."""

    def __init__(self, settings: ClusterSettings, directory: Path, scheduler: str) -> None:
        self.settings = settings
        self.directory = directory
        self.scheduler = scheduler
        self.seats = self.workers = settings.workers or 1
        self.system = SYSTEMS[settings.kind]
        if shutil.which(self.system.submit) is None:
            raise RunError(f"{self.system.submit} was not found. Run this on the cluster's login node.")
        job_script(settings, directory, scheduler, "trial")  # a bad setting is refused here and now
        self._ids: dict[str, str] = {}
        # Jobs that may be in the queue, those not seen there yet, and scripts whose submission was unclear.
        self._open: set[str] = set()
        self._submitted_at: dict[str, float] = {}
        self._unclear: dict[str, str] = {}
        # With --clusters, an id means another job on the cluster of this login node.
        self._scope: list[str] = []

    def submit(self, name: str, seat: int) -> None:
        """Queue the job of one worker."""
        command = self.system.submit
        script = self.directory / f"{name}.sh"
        text = job_script(self.settings, self.directory, self.scheduler, name)
        try:
            script.write_text(text)
            self._unclear[str(script)] = name
            answer = (
                _call([command], text) if self.system.reads_standard_input else _call([command, str(script)])
            )
        except OSError as error:
            raise Refused(f"{script} cannot be written ({error.strerror}). Free some space.", False) from None
        except Refused as refusal:
            cure = (
                "It is tried again."
                if refusal.passing
                else "Correct the cluster file; --dry-run shows the script."
            )
            raise Refused(f"{command} rejected a worker's job: {refusal}. {cure}", refusal.passing) from None
        finally:
            with suppress(OSError):
                script.unlink()
        job = self.system.job_in(answer)
        if job is None:
            raise Refused(
                f"{command} named no job in its answer, {answer.strip()[-200:]!r}. Look for one in the "
                "queue, and remove any of the `directives` that changes the answer.",
                passing=False,
            )
        cluster = job.groupdict().get("cluster")
        if cluster:
            self._scope = [f"--clusters={cluster}"]
        del self._unclear[str(script)]
        self._ids[name] = job["id"]
        self._submitted_at[name] = time.monotonic()
        self._open.add(name)

    def listing(self) -> dict[str, Listed]:
        """Our jobs that have not ended, by their names."""
        import pwd  # Windows has none, and may still print a script

        try:
            user = pwd.getpwuid(os.getuid()).pw_name
        except KeyError:
            user = str(os.getuid())
        jobs = self.system.jobs_in(
            _call([*(word.format(user=user) for word in self.system.queue), *self._scope])
        )
        for job, (_, script) in jobs.items():
            if script in self._unclear:
                name = self._unclear.pop(script)
                self._ids[name] = job
                self._open.add(name)
        listing = {name: jobs[self._ids[name]][0] for name in self._open if self._ids[name] in jobs}
        self._submitted_at = {
            name: moment
            for name, moment in self._submitted_at.items()
            if name not in listing and time.monotonic() - moment < self.system.lag
        }
        return listing | dict.fromkeys(self._open & set(self._submitted_at), Listed("pending"))

    def cancel(self, names: Collection[str]) -> None:
        """Take these jobs out of the queue."""
        try:
            _call([self.system.cancel, *self._scope, *sorted(self._ids[name] for name in names)])
        except Refused as refusal:
            if refusal.passing:  # any other says that a job had already ended
                _log.warning("%s failed: %s", self.system.cancel, refusal)
                return
        self._open -= set(names)

    def explain(self, names: Sequence[str]) -> str:
        """What the logs of these jobs say of their failure, and the cure."""
        files = sorted(self.directory.iterdir(), reverse=True)  # so that .err comes after .out
        logs = [file for name in names for file in files if self._ids[name] in re.findall(r"\d+", file.name)]
        return worker_logs.explain(logs, self.settings.python or sys.executable) or (
            f"They wrote no log. Unless they were cancelled, the nodes cannot write to "
            f"{self.directory.parent}, as where home is read-only there. Set `directory` in the cluster file "
            "to a folder that they can write to."
        )

    def close(self) -> None:
        """Cancel all our jobs, with several tries if the batch system does not answer."""
        for attempt in range(_CANCEL_TRIES):
            with suppress(Refused):
                if self._unclear:
                    self.listing()
                    self._unclear.clear()
            if self._open:
                self.cancel(set(self._open))
            if not self._open:
                return
            time.sleep(attempt * supervisor.ROUND_SECONDS)
