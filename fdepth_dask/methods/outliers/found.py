"""What an outlier rule has found."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.collection import numbered
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts
from fdepth_dask.numerics.ranking import greatest
from fdepth_dask.support.pickling import pickled_as_part_of
from fdepth_dask.support.wording import channel_name

if TYPE_CHECKING:
    import pandas as pd

# A curve that differs where all others are equal is infinitely far out, which no plot or table can show.
GREATEST_SCORE = 1000
_SHOWN = 10


def _no_texts() -> Texts:
    return np.empty(0, dtype=object)


@pickled_as_part_of("fdepth_dask")
@dataclass(frozen=True, eq=False, repr=False)
class Outliers:
    """Which curves a rule has flagged, and why. Get one from `outliers`.

    Attributes
    ----------
    flagged : array of bool
        For each curve, whether it is an outlier.
    score : array of float
        The greater, the more outlying. Each rule has a scale of its own.
    reason : array of str
        What sets each curve apart most, such as "slope" or "level in knee".
    detail : array of str
        For each flagged curve, where it departs, in which direction and by how much.
    event : array of str or None
        For dated curves: the run of consecutive flagged periods that each flagged one belongs to.
    p_value : array of float or None
        From "multiview" with a reference: the chance that a normal curve scores as high.
    by_chance : float or None
        About how many of these curves the rule would flag at most if all were normal, where that is known.
    cutoff : float or None
        The score that flags a curve; for "bootstrap", the depth.
    envelope, fences : array or None
        From "boxplot" and "tvdmss", without a context: each a lower and an upper curve.
    statistics : dict of arrays
        For each curve, "mei", "mbd" and "outliergram" from "outliergram"; "mo" and "vo" from "msplot"; "tvd"
        and "mss" from "tvdmss".
    view, channel : array or None
        From "multiview": the view that gave each curve its score, and the channel's position, or −1 for all.
    method : str
        The rule's name.
    ids : array of str or None
        The curves' ids.
    observed : array of float or None
        Where there were gaps: the share of each curve that was measured.
    _evidence : dict of arrays
        What `fd.plot` needs. It is not public.

    Examples
    --------
    >>> found = fd.outliers(np.array([[0, 1, 2, 3, 4, 100]]).T * np.ones(3))
    >>> found.flagged.nonzero()[0].tolist(), found.reason[5]
    ([5], 'above the fence')
    """

    flagged: Bools
    envelope: Floats | None = None
    fences: Floats | None = None
    cutoff: float | None = None
    score: Floats = field(default_factory=lambda: np.empty(0))
    reason: Texts = field(default_factory=_no_texts)
    p_value: Floats | None = None
    statistics: dict[str, Floats] = field(default_factory=dict)
    view: Texts | None = None
    channel: Ints | None = None
    detail: Texts = field(default_factory=_no_texts)
    event: Texts | None = None
    by_chance: float | None = None
    method: str = ""
    ids: NDArray[Any] | None = None
    observed: Floats | None = None
    # For plots, with a row for each flagged curve. "stretch" has the channel and the first and last point of
    # its `detail`. With a context, "comparables" has positions in the sample, padded with −1.
    # "sample_size" is the number of curves that the rule was fitted to.
    _evidence: dict[str, Ints] = field(default_factory=dict)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each curve, with the columns that a job's `depths.csv` has for its outlier rule.

        Returns
        -------
        DataFrame
            Indexed by the curves' ids.
        """
        import pandas as pd

        ids = numbered(0, len(self.flagged)) if self.ids is None else self.ids
        columns = outlier_columns(self)
        if self.observed is not None:
            columns["observed"] = self.observed
        return pd.DataFrame(columns, index=pd.Index(ids.tolist(), name="id"))

    def _summary(self) -> tuple[str, "pd.DataFrame"]:
        import pandas as pd

        worst = most_outlying(self, _SHOWN)
        ids = [str(position + 1) for position in worst] if self.ids is None else self.ids[worst].tolist()
        columns = {"score": self.score, "reason": self.reason, "detail": self.detail}
        shown = {name: column[worst] for name, column in columns.items() if len(column)}
        sentence = f"{self.method} flags {self.flagged.sum():,} of {len(self.flagged):,} curves.".strip()
        if self.by_chance is not None and self.flagged.any():
            sentence += f" {chance_sentence(self.by_chance)}"
        return sentence, pd.DataFrame(shown, index=ids).round(2)

    def __repr__(self) -> str:
        sentence, table = self._summary()
        return f"{sentence}\n{table.to_string()}" if len(table) else sentence

    def _repr_html_(self) -> str:
        sentence, table = self._summary()
        return f"<p>{sentence}</p>{table.to_html() if len(table) else ''}"


def chance_sentence(count: float) -> str:
    """Says how many flags are to be expected where nothing is wrong."""
    if count < 0.5:
        return "Chance alone would hardly flag any."
    return f"Chance alone would flag up to about {float(f'{count:.2g}'):,.0f}."


def most_outlying(found: Outliers, most: int) -> Ints:
    """The positions of at most so many flagged curves, from the greatest score down."""
    return np.flatnonzero(found.flagged)[greatest(found.score[found.flagged], most)]


def outlier_columns(found: Outliers) -> dict[str, NDArray[Any]]:
    """The columns that an outlier rule adds to a result table."""
    columns: dict[str, NDArray[Any] | None] = {
        "outlier": found.flagged,
        "outlier_score": found.score,
        "outlier_reason": found.reason,
        "outlier_p": found.p_value,
        "outlier_detail": found.detail,
        "outlier_event": found.event,
    }
    return {name: column for name, column in columns.items() if column is not None}


def named(words: Sequence[str], codes: Ints | Bools | Floats) -> Texts:
    """The word at each of the positions `codes`."""
    return np.array(words, dtype=object)[codes.astype(np.int64)]


def in_channels(words: Sequence[str], channels: Sequence[str]) -> list[str]:
    """All words for the first channel, then all for the second, and so on."""
    if len(channels) == 1:
        return list(words)
    return [f"{word} in {channel_name(channel)}" for channel in channels for word in words]
