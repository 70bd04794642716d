"""What differs between a stored run and the job that is submitted now."""

import json
from collections.abc import Iterator
from typing import Any

# These change no result: files are compared by their content, and blocks only cut the work.
_IRRELEVANT = {("name",), ("block_size",)}
_FILE_KEYS = ("path", "labels")

# For each trial of a study, by a digest of all that its results rest on: its replications, and a digest of
# each of its methods.
Parts = dict[str, tuple[int, list[str]]]


def changes_between(
    record: dict[str, Any], job: dict[str, Any], inputs: dict[str, dict[str, Any]]
) -> list[str]:
    """A line for each way in which a job or its curves differ from a stored run's.

    More replications are no change: the run goes on to them.
    """
    earlier = record["job"] | ({"split": job["split"]} if has_more_replications(record["job"], job) else {})
    changes = list(_differences(earlier, job, ()))
    for role, now in inputs.items():
        before = record["inputs"].get(role)
        settings_changed = any(change.startswith((f"{role}.", "seed:")) for change in changes)
        if before is not None and before["fingerprint"] != now["fingerprint"] and not settings_changed:
            counts = (
                f" ({before['curves']:,} curves, now {now['curves']:,})"
                if before.get("curves") != now.get("curves")
                else ""
            )
            changes.append(f"{role}: the content of {now['source']} has changed{counts}")
    return changes


def has_grown(record: dict[str, Any], parts: Parts) -> bool:
    """Whether the job has all the parts of a stored run, and further scenarios, methods or replications."""
    before: Parts = record.get("parts", {})
    return bool(before) and _includes(parts, before) and not _includes(before, parts)


def _includes(whole: Parts, some: Parts) -> bool:
    return all(
        trial in whole and replications <= whole[trial][0] and set(methods) <= set(whole[trial][1])
        for trial, (replications, methods) in some.items()
    )


def has_more_replications(before: dict[str, Any], now: dict[str, Any]) -> bool:
    """Whether the job's split is the same as before, but for more replications. It needs no parts."""
    old, new = ({"replications": 1} | job.get("split", {}) for job in (before, now))
    return bool(new.pop("replications") > old.pop("replications") and new == old)


def _differences(before: Any, now: Any, path: tuple[str, ...]) -> Iterator[str]:
    if path in _IRRELEVANT or (len(path) == 2 and path[1] in _FILE_KEYS):
        return
    if isinstance(before, dict) and isinstance(now, dict):
        for key in before | now:
            yield from _differences(before.get(key), now.get(key), (*path, key))
    elif before != now:
        yield f"{'.'.join(path)}: was {_shown(before)}, is now {_shown(now)}"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, dict) and list(value) == ["name"]:
        value = value["name"]
    return "not set" if value is None else value if isinstance(value, str) else json.dumps(value)
