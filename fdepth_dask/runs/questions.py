"""The job that answers each of the commands `depth`, `outliers`, `compare` and `classify`."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.errors import InputError, notify
from fdepth_dask.jobs.second_files import for_new_curves, onto_other_grid
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.depths import DEPTHS
from fdepth_dask.runs.command_jobs import CommandJob
from fdepth_dask.support.parameters import parameter_names
from fdepth_dask.support.wording import listed

Keys = dict[str, Any]

_LANDMARKS = 1024
# Beyond so many curves, the exact depths and the exact training take more than some seconds.
_EXACT_DEPTHS, _EXACT_TRAINING = 10_000, 3_000
_QUADRATIC_PEERS = 20_000
_BY_LANDMARKS = [name for name, own in (DEPTHS | METHODS).items() if "landmarks" in parameter_names(own)]


def question(
    command: str,
    blocks: dict[str, Keys],
    own: Keys,
    name: str | None,
    view: Sequence[str],
    channel_weights: str | None,
    seed: int,
    same_grid: bool,
) -> CommandJob:
    kind, fitted = _QUESTIONS[command]
    if len(view) > 1 and kind != "study":
        raise InputError(
            "only `compare` takes several views. Give one, or chain them as in derivative+sorted."
        )
    if others := [role for role in blocks if role != "data" and "data" in blocks]:
        new = for_new_curves(blocks["data"], selected=others == ["reference"])
        blocks = blocks | {"data": onto_other_grid(new, others[0]) if same_grid else new}
    elif same_grid:
        raise InputError(
            "--same-grid moves a file onto the grid of a second one. Name that, or use --resample."
        )
    keys = {
        "kind": kind,
        "name": name or f"{_stem(next(iter(blocks.values()))['path'])}-{command}",
        "seed": seed,
        **blocks,
    }
    keys |= {
        "view": list(view) if len(view) > 1 else next(iter(view), None),
        "channel_weights": channel_weights,
    }
    # What needs no curves is checked before they are read.
    return CommandJob(command, _given(keys | fitted(None, **own)), partial(fitted, **own))


def _given(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def _stem(path: str) -> str:
    """Of a file, a folder, a pattern or a URL, in the letters that a run's name may have."""
    for part in reversed(PurePath(path.partition("?")[0] if "://" in path else path).parts):
        stem = PurePath(re.sub(r"\.(gz|bz2|xz|zip|zst)$", "", part)).stem
        if stem := re.sub(r"[^\w .+%-]+", "-", stem).strip(" .+%-_"):
            return stem[:80]
    return "curves"


def _entries(
    names: Sequence[str], curves: Inventory | None, landmarks: int | None, exact_up_to: int
) -> list[str | Keys]:
    affected = [name for name in names if name.lower() in _BY_LANDMARKS]
    if landmarks is None and affected and curves is not None and len(curves) > exact_up_to:
        landmarks = _LANDMARKS
        notify(
            f"With {len(curves):,} curves, {landmarks:,} landmarks approximate {listed(affected)} in "
            "linear time. --landmarks sets their number, and 0 is exact."
        )
    return [
        {"name": name, "landmarks": landmarks} if landmarks and name in affected else name for name in names
    ]


def _depth(curves: Inventory | None, depths: Sequence[str], by_class: bool, landmarks: int | None) -> Keys:
    return _given(
        {
            "by_class": by_class,
            "depths": _entries(depths or ("mbd", "kfsd"), curves, landmarks, _EXACT_DEPTHS),
        }
    )


def _outliers(curves: Inventory | None, by_class: bool, **rule: object) -> Keys:
    return _given({"by_class": by_class, "outliers": _given(rule)})


def _classify(curves: Inventory | None, methods: Sequence[str], landmarks: int | None) -> Keys:
    """As in a job, each method meets each depth."""
    pairs = [method.lower().partition("+")[::2] for method in methods]
    names = list(dict.fromkeys(name for name, _ in pairs))
    depths = list(
        dict.fromkeys(depth or "kfsd" for name, depth in pairs if depth or name not in ("multiview", "knn"))
    )
    entries = _entries([*names, *depths], curves, landmarks, _EXACT_TRAINING)
    return _given({"methods": entries[: len(names)], "depths": entries[len(names) :] or None})


def _compare(curves: Inventory | None, landmarks: int | None) -> Keys:
    multiview, kfsd = _entries(["multiview", "kfsd"], curves, landmarks, _EXACT_TRAINING)
    count = 100 if curves is None else len(curves)
    subjects = count if curves is None or curves.groups is None else int(curves.groups.max()) + 1
    peers = (
        ["knn", {"name": "sklearn", "estimator": "SVC"}]
        if count <= _QUADRATIC_PEERS
        else [{"name": "sklearn", "estimator": "RidgeClassifier"}]
    )
    return {
        "split": {
            "scheme": "k-fold",
            "folds": max(2, min(5, subjects)),
            "replications": max(1, min(5, 1000 // count)),
        },
        "depths": [kfsd],
        "methods": [multiview, "wmd", "wad", *peers],
    }


_QUESTIONS: dict[str, tuple[str, Callable[..., Keys]]] = {
    "depth": ("depth", _depth),
    "outliers": ("depth", _outliers),
    "compare": ("study", _compare),
    "classify": ("classify", _classify),
}
