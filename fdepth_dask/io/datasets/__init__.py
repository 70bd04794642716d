"""The named data sets: three inside the package, and one that is downloaded once."""

import hashlib
import http.client
import io
import os
import urllib.request
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Curves, numbered
from fdepth_dask.errors import InputError, ParameterError, UnavailableError, notify, suggest
from fdepth_dask.io.opening import open_curves
from fdepth_dask.io.options import ReadOptions

DATASETS = ("phoneme", "growth", "tecator", "phoneme-npfda")
_TECATOR_CONTENTS = ("fat", "water", "protein")
_AXES = {
    "phoneme": Axes("Frequency", "Log-periodogram"),
    "growth": Axes("Age (years)", "Height (cm)"),
    "tecator": Axes("Wavelength (nm)", "Absorbance"),
}

NPFDA_URL = "https://www.math.univ-toulouse.fr/~ferraty/SOFTWARES/NPFDA/npfda-phoneme.dat"
# Of the parsed values as little-endian doubles, since copies differ in their line ends.
NPFDA_DIGEST = "8a595efa57bf682d14035da7426a5c656b70c9a4601025d0f4e23aedf7a67e5a"
_NPFDA_FILE = "npfda-phoneme.dat"
_NPFDA_CLASSES = np.array(["sh", "iy", "dcl", "aa", "ao"], dtype=object)


def load_dataset(
    name: str, *, label: str | None = None, target: str | None = None, covariates: Sequence[str] = ()
) -> Curves:
    """One of the named data sets.

    Parameters
    ----------
    name : {"phoneme", "growth", "tecator", "phoneme-npfda"}
        `phoneme` has 400 log-periodograms of five sounds, `growth` the heights of 93 girls and boys, and
        `tecator` 215 spectra of meat. `phoneme-npfda` has 2,000 log-periodograms, and is downloaded once.
    label : {"fat", "water", "protein"}, optional
        For `tecator`, the content in percent that labels each spectrum. The default is fat, unless there is
        a `target`.
    target : {"fat", "water", "protein"}, optional
        For `tecator`, the content to predict.
    covariates : sequence of str, optional
        For `tecator`, the contents to keep as covariates.

    Returns
    -------
    Curves
        With their grid, ids and labels.

    Notes
    -----
    A publication that uses `tecator` must name the company Tecator and its Infratec Food and Feed Analyzer.

    Examples
    --------
    >>> meat = fd.load_dataset("tecator")
    >>> meat.shape
    (215, 100)
    >>> int(np.sum(meat.labels.astype(float) > 20))
    77
    """
    if name not in DATASETS:
        raise InputError(f"unknown data set '{name}'. {suggest(name, DATASETS)}")
    options = ReadOptions()
    if name == "tecator":
        options = _tecator_options(
            label, target, (covariates,) if isinstance(covariates, str) else covariates
        )
    elif label is not None:
        raise ParameterError(f"{name} has one kind of label. Leave `label` out.", "label")
    elif target is not None or covariates:
        key = "covariates" if target is None else "target"
        raise ParameterError(f"{name} has no column but its labels. Leave `{key}` out.", key)
    if name != "phoneme-npfda":
        curves = open_curves(str(Path(__file__).with_name("files") / f"{name}.csv.gz"), options).stream.load()
        return replace(curves, axes=_AXES[name])
    table = _npfda_table()
    labels = _NPFDA_CLASSES[table[:, -1].astype(np.int64) - 1]
    return Curves(
        table[:, :-1].copy(),
        np.arange(1.0, table.shape[1]),
        numbered(0, len(table)),
        labels,
        axes=_AXES["phoneme"],
    )


def _tecator_options(label: str | None, target: str | None, covariates: Sequence[str]) -> ReadOptions:
    named = [("label", label), ("target", target), *(("covariates", name) for name in covariates)]
    for key, content in named:
        if content is not None and content.lower() not in _TECATOR_CONTENTS:
            what = "covariate" if key == "covariates" else key
            raise ParameterError(
                f"tecator has no {what} '{content}'. {suggest(content, _TECATOR_CONTENTS)}", key
            )
    label = label or ("fat" if target is None else "none")
    return ReadOptions(label=label, target=target, covariates=tuple(covariates), ignore=_TECATOR_CONTENTS)


def _verified(content: bytes) -> np.ndarray | None:
    try:
        table = (
            np.loadtxt(io.StringIO(content.decode("utf-8-sig"), newline=None))
            if content.strip()
            else np.empty(0)
        )
    except ValueError:
        return None
    return table if hashlib.sha256(table.astype("<f8").tobytes()).hexdigest() == NPFDA_DIGEST else None


def _npfda_table() -> np.ndarray:
    cached = user_cache_path("fdepth-dask") / _NPFDA_FILE
    folder = os.environ.get("FDEPTH_DASK_DATA")
    own = [Path(folder, _NPFDA_FILE)] if folder else []
    for path in (*own, cached):
        if path.is_file():
            table = _verified(path.read_bytes())
            if table is None:
                raise UnavailableError(
                    f"{path}: does not hold the expected recordings. Replace it with {NPFDA_URL}."
                )
            return table
    by_hand = (
        f"Fetch {NPFDA_URL} yourself, and save it as {cached} or in the folder that FDEPTH_DASK_DATA names."
    )
    try:
        with urllib.request.urlopen(NPFDA_URL, timeout=20) as response:
            content = response.read(2**24)
    except (OSError, http.client.HTTPException) as error:
        raise UnavailableError(f"phoneme-npfda could not be downloaded ({error}). {by_hand}") from None
    table = _verified(content)
    if table is None:
        raise UnavailableError(
            f"the download of phoneme-npfda does not hold the expected recordings. {by_hand}"
        )
    try:
        cached.parent.mkdir(parents=True, exist_ok=True)
        partial = cached.with_suffix(f".{os.getpid()}.partial")
        partial.write_bytes(content)
        partial.replace(cached)
    except OSError as error:
        notify(
            f"phoneme-npfda could not be kept in {cached.parent} ({error.strerror}), and will be fetched "
            "again."
        )
    return table
