"""The job that answers each of the commands `depth`, `outliers`, `compare` and `classify`."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.core.depths import DEPTHS
from fdepth_dask.core.methods import METHODS
from fdepth_dask.core.parameters import parameter_names
from fdepth_dask.data.inventory import Inventory
from fdepth_dask.errors import InputError, collect_notices, notify
from fdepth_dask.job.data import DataSettings
from fdepth_dask.job.sources import Source
from fdepth_dask.run.asked import Asked
from fdepth_dask.wording import listed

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
) -> Asked:
    kind, fitted = _QUESTIONS[command]
    if len(view) > 1 and kind != "study":
        raise InputError(
            "only `compare` takes several views. Give one, or chain them as in derivative+sorted."
        )
    if "train" in blocks and "data" in blocks:
        blocks = blocks | {"data": _for_new_curves(blocks["data"])}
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
    return Asked(command, _given(keys | fitted(None, **own)), partial(fitted, **own))


def _given(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def _stem(path: str) -> str:
    """Of a file, a folder, a pattern or a URL, in the letters that a run's name may have."""
    for part in reversed(PurePath(path.partition("?")[0] if "://" in path else path).parts):
        stem = PurePath(re.sub(r"\.(gz|bz2|xz|zip|zst)$", "", part)).stem
        if stem := re.sub(r"[^\w .+%-]+", "-", stem).strip(" .+%-_"):
            return stem[:80]
    return "curves"


def _for_new_curves(block: Keys) -> Keys:
    """All of them are labelled by the model, whether or not their file has the training file's labels."""
    block = {key: value for key, value in block.items() if key not in ("classes", "sample", "group")}
    bare = {key: value for key, value in block.items() if key not in ("label", "labels", "cut")}
    return block if bare == block or _opens(block) or not _opens(bare) else bare


def _opens(block: Keys) -> bool:
    try:
        with collect_notices():
            next(Source(validate(DataSettings, Document("", block))).open().batches())
    except InputError:
        return False
    return True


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


def _classify(curves: Inventory | None, method: str, landmarks: int | None) -> Keys:
    method, _, depth = method.lower().partition("+")
    names = [method, depth or "kfsd"] if depth or method not in ("multiview", "knn") else [method]
    methods, *depths = _entries(names, curves, landmarks, _EXACT_TRAINING)
    return _given({"methods": [methods], "depths": depths or None})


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
