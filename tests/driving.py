"""Jobs and helpers for the tests of drivers and clusters."""

import json

from helpers import in_process, record_of

QUICK = {"kind": "depth", "name": "job", "data": {"dataset": "growth"}, "depths": ["mbd"]}
# Several hundred short tasks, in several stages.
BRIEF = {
    "kind": "depth",
    "name": "job",
    "data": {"simulate": {"model": "cgp3", "per_class": 1200}},
    "depths": ["mbd", "fsd", "kfsd"],
    "block_size": 300,
}
# Its tasks are short too, but no test sees their end.
ENDLESS = BRIEF | {
    "data": {"simulate": {"model": "cgp3", "per_class": 10_000}},
    "depths": ["fsd"],
    "block_size": 40,
}
# So many tasks that it is under way for several seconds, however quick each is.
STEADY = ENDLESS | {"data": {"simulate": {"model": "cgp3", "per_class": 900}}}
SUBMIT = ("submit", "job.yaml", "--out", "out", "--workers", 2)


def write_job(folder, job):
    """Returns the directory of the run that SUBMIT makes of it."""
    (folder / "job.yaml").write_text(json.dumps(job))
    return folder / "out" / "job"


def status(directory):
    return json.loads(in_process("status", directory, "--json").stdout)


def computed(directory):
    return record_of(directory).get("progress", {}).get("units_computed", 0)


def ready(directory):
    """The number of workers that take the run's tasks."""
    return (record_of(directory).get("progress", {}).get("workers") or {}).get("ready")
