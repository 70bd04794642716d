"""Finding in workers' logs why they did not come, and the cure."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_TAIL_BYTES = 20_000
_TAIL_LINES = 3
_CURES = {
    r"No module named '?(fdepth_dask|distributed)[\w.]*'?|{python}: (No such file.*|not found)": (
        "A worker lacks the package ({found}, in {log}). Install fdepth-dask where the nodes can run it, and "
        "set `python` or `prologue` in the cluster file."
    ),
    r"Invalid value for '--tls-": (
        "A worker cannot read its keys (see {log}). Set `directory` in the cluster file to a folder that the "
        "nodes share."
    ),
    r"is not a valid network interface|doesn't have an IPv4 address": (
        "A node lacks the network interface (see {log}). Set `interface` in the cluster file to one that all "
        "nodes have."
    ),
    r"Timed out trying to connect|Nanny start timed out|Timed out starting worker": (
        "A worker could not reach the scheduler in time (see {log}). Set `interface` in the cluster file to "
        "the network between the nodes."
    ),
}


def explain(logs: Iterable[Path], python: str) -> str | None:
    """From the last of these logs that says anything. None if there is no log at all."""
    tails = {}
    for log in logs:
        with suppress(OSError), log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - _TAIL_BYTES))
            tails[log] = file.read().decode(errors="replace").strip()
    for log, tail in reversed(tails.items()):
        for pattern, cure in _CURES.items():
            found = re.search(pattern.format(python=re.escape(python)), tail)
            if found:
                return cure.format(found=found[0], log=log)
        if tail:
            lines = [
                line for line in tail.splitlines() if line and " - INFO - " not in line
            ] or tail.splitlines()
            return f"{log} ends with: {' | '.join(lines[-_TAIL_LINES:]).rstrip('.')}."
    return f"{[*tails][-1]} is empty." if tails else None
