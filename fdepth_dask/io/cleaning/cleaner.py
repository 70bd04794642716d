"""One pass over a file's curves that sorts their points, deals with their gaps and checks their ids."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.collection import Column, Curves, numbered
from fdepth_dask.errors import SUSPECT, InputError, notify, trying
from fdepth_dask.io.advice import Advice, refusal
from fdepth_dask.io.checks import is_usual_code, note_codes
from fdepth_dask.io.cleaning.gaps import DROPPING, INTERPOLATING, filled, gap_advice, gap_codes, known_points
from fdepth_dask.io.cleaning.label_file import LabelFile
from fdepth_dask.io.conventions.names import ANSWER_NAMES, SUMMARY_NAMES
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.conventions.texts import some
from fdepth_dask.io.curve_columns import parse_numbers
from fdepth_dask.io.labels import composed, look_alikes, plainly_spelled
from fdepth_dask.io.options import Missing
from fdepth_dask.io.raw import RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts, check_values

_MOST_COMPARED_CLASSES = 1000


@dataclass
class CleaningRecord:
    """What the last pass over the file saw."""

    curves: int = 0
    gaps: int = 0
    curves_with_gaps: int = 0
    repeated_ids: int = 0
    # Whether the file has no ids, so that its curves were numbered.
    is_numbered: bool = False


@dataclass(frozen=True, eq=False)
class Cleaner:
    """Makes `Curves` of a reader's batches.

    `kept` marks the points of the sorted `grid` inside the domain. With `missing` None, gaps stay.
    """

    source: str
    raw: RawCurves
    grid: Floats
    kept: Bools
    missing: Missing | None
    label_file: LabelFile | None
    findings: CleaningRecord
    covariates: tuple[str, ...] = ()
    target: str | None = None
    gaps: tuple[str, ...] = ()
    has_groups: bool = False

    def batches(self) -> Iterator[Curves]:
        """The curves that are kept. The notes come after the last."""
        found = self.findings
        found.curves = found.gaps = found.curves_with_gaps = 0
        hashes: list[Ints] = []
        dropped: list[str] = []
        classes: set[str] = set()
        for batch in self.raw.batches():
            if not len(batch.values):
                continue
            ids = self._ids(batch)
            found.is_numbered = batch.ids is None
            if batch.ids is not None:
                hashes.append(np.fromiter(map(hash, ids), np.int64, len(ids)))
            values, usable = self._values(batch, ids)
            if self.label_file is not None:
                batch = self.label_file.joined(batch, ids, before=found.curves)
            found.curves += len(ids)
            curves = Curves(
                values,
                grid=np.sort(self.grid)[self.kept],
                ids=ids,
                labels=self._labels(batch),
                channels=self.raw.channels,
                groups=self._groups(batch, ids),
                axes=self.raw.axes,
                covariates={name: composed(self._column(batch, name)) for name in self.covariates},
                target=self._target(batch, ids),
                observed=self._observed(batch, values),
            )
            self._note_codes(curves)
            if curves.labels is not None and len(classes) < _MOST_COMPARED_CLASSES:
                classes.update(curves.labels.tolist())
            dropped += ids[~usable].tolist()
            if usable.any():
                yield curves if usable.all() else curves[usable]
        if self.label_file is not None:
            self.label_file.check_count(found.curves)
        self._report_gaps(dropped)
        alike = look_alikes(classes)
        if alike is not None:
            notify(f"{self.source}: '{alike[0]}' and '{alike[1]}' are two classes. If not, spell them alike.")
        if hashes:
            self._report_repeats(np.concatenate(hashes))

    def _ids(self, batch: RawBatch) -> Texts:
        ids = numbered(self.findings.curves, len(batch.values)) if batch.ids is None else batch.ids
        if (ids == "").any():
            place = batch.place(int((ids == "").argmax()), 0)
            raise InputError(
                f"{self.source}, {place}: this curve has no id. Fill it in, or set `id` to none.",
                hints=trying("id", "none"),
            )
        if ids[-1].lower() in SUMMARY_NAMES:
            notify(f"{self.source}: '{ids[-1]}' was read as a curve. If it sums up the others, remove it.")
        return ids

    def _note_codes(self, curves: Curves) -> None:
        """One code among the covariates or the targets outweighs all other curves in a fit."""
        for name, column in [*curves.covariates.items(), (self.target, curves.target)]:
            if column is not None and column.dtype.kind == "f":
                note_codes(column, f" of '{name}'", self.source)

    def _report_gaps(self, dropped: list[str]) -> None:
        found = self.findings
        reconstructing = self.missing == "reconstruct"
        if not found.curves or (reconstructing and len(dropped) == found.curves):
            raise InputError(f"{self.source}: holds no curves. Check the file.")
        if len(dropped) == found.curves:
            raise refusal(f"{self.source}: every curve has gaps, or does not cover the grid.", self._advice())
        if dropped:
            why = "with no value" if reconstructing else "with gaps"
            why = "that do not cover the grid" if self.missing == "interpolate-or-drop" else why
            notify(f"{self.source}: dropped {len(dropped):,} curve(s) {why}: {some(dropped)}.")
        if found.gaps and self.missing in INTERPOLATING:
            notify(
                f"{self.source}: interpolated {found.gaps:,} gap(s) in {found.curves_with_gaps:,} curve(s)."
            )

    def _labels(self, batch: RawBatch) -> Texts | None:
        is_store = self.raw.clean and (self.raw.stored_at or batch.observed is not None)
        return batch.labels if batch.labels is None or is_store else composed(plainly_spelled(batch.labels))

    def _groups(self, batch: RawBatch, ids: Texts) -> Texts | None:
        if batch.groups is not None and (batch.groups == "").any():
            row = int((batch.groups == "").argmax())
            raise InputError(
                f"{self.source}, {batch.place(row, 0)}: curve '{ids[row]}' has no group. Fill it in."
            )
        return None if batch.groups is None else composed(batch.groups)

    def _column(self, batch: RawBatch, name: str) -> Column:
        if name in batch.columns:
            column = batch.columns[name]
            # A 0 that marks a gap in the curves may well be a true value here.
            codes = [code for code in gap_codes(self.gaps) if is_usual_code(code)]
            return np.where(np.isin(column, codes), np.nan, column) if column.dtype.kind == "f" else column
        # Formats such as .ts and ARFF have one answer for each curve, which readers take for its label.
        if batch.labels is not None and name.lower() in ANSWER_NAMES:
            return batch.labels
        cure = "Give it in a second file, in `labels`"
        if batch.labels is not None:
            cure += ", or name label to take the file's labels"
        raise InputError(f"{self.source}: has no column '{name}' with an entry for each curve. {cure}.")

    def _target(self, batch: RawBatch, ids: Texts) -> Floats | None:
        if self.target is None:
            return None
        column = self._column(batch, self.target)
        if column.dtype == object:
            return parse_numbers(column, NumberStyle(), lambda row: f"{self.source}, curve '{ids[row]}'")
        if np.isinf(column).any():
            name = ids[np.isinf(column).argmax()]
            raise InputError(f"{self.source}: the target of curve '{name}' is infinite. Correct it.")
        return column

    def _observed(self, batch: RawBatch, values: Floats) -> Bools | None:
        if batch.observed is not None:
            observed: Bools = batch.observed[:, np.argsort(self.grid)[self.kept]] & ~np.isnan(values)
            return observed
        return ~np.isnan(values) if self.missing == "reconstruct" else None

    def _values(self, batch: RawBatch, ids: Texts) -> tuple[Floats, Bools]:
        """The values inside the domain, and which curves to keep."""
        order = np.argsort(self.grid)
        columns = order[self.kept]
        as_stored = len(columns) == len(order) and (np.diff(columns) == 1).all()
        values = np.ascontiguousarray(batch.values if as_stored else batch.values[:, columns])

        channels = self.raw.channels or ()
        # With each curve in one row, one or several channels are checked alike.
        flat = values.reshape(len(values), -1)

        def place(row: int, column: int) -> str:
            point, channel = divmod(column, len(channels) or 1)
            whose = f"curve '{ids[row]}'" + (f", channel '{channels[channel]}'" if channels else "")
            return f"{self.source}, {batch.place(row, int(columns[point]))} ({whose})"

        gaps = np.isnan(flat)
        check_values(np.where(gaps, 0, flat) if gaps.any() else flat, place)
        usable = np.ones(len(values), dtype=np.bool_)
        missing = self.missing
        if batch.observed is not None and missing == "drop":
            gaps |= ~batch.observed[:, columns].reshape(gaps.shape)
        elif batch.observed is not None:
            missing = "reconstruct"  # as the store was made
        if not gaps.any():
            return values, usable
        gapped = np.flatnonzero(gaps.any(axis=1))
        if missing == "error":
            raise refusal(
                f"{place(gapped[0], gaps[gapped[0]].argmax())}: a value is missing.", self._advice(values)
            )
        if missing in INTERPOLATING:
            given = values
            values = values.copy()
            for row in gapped:
                values[row] = filled(batch.values[row, order], self.grid[order])[self.kept]
                left = np.isnan(values[row])
                if left.any() and missing not in DROPPING:
                    where = place(int(row), int(left.argmax()))
                    raise refusal(
                        f"{where}: this gap is at an end, and curves are never extrapolated.",
                        self._advice(given),
                    )
                usable[row] = not left.any()
            gaps[~usable] = False
        elif missing == "drop":
            usable[gapped] = False
        elif missing == "reconstruct":
            usable[gaps.all(axis=1)] = False
        self.findings.gaps += int(gaps.sum())
        self.findings.curves_with_gaps += int(gaps.any(axis=1).sum())
        return values, usable

    def _advice(self, *more: Floats) -> list[Advice]:
        """Judged by the first batch, since a later one may be a single curve, and by `more` values."""
        columns = np.argsort(self.grid)[self.kept]
        first = next(batch.values for batch in self.raw.batches() if len(batch.values))[:, columns]
        known = np.concatenate([known_points(values) for values in (first, *more)])
        return gap_advice(known, self.grid[columns], self.raw.axes)

    def _report_repeats(self, hashes: Ints) -> None:
        """Note repeated ids. Hashes differ from run to run, so the ids are named in the file's order."""
        ordered = np.sort(hashes)
        repeated = ordered[1:][np.diff(ordered) == 0]
        self.findings.repeated_ids = len(repeated)
        # A subject's trials may well share its id.
        if not len(repeated) or self.has_groups:
            return
        in_order = dict.fromkeys(hashes[np.isin(hashes, repeated)][:10_000].tolist())
        wanted = dict.fromkeys(list(in_order)[:6], "")
        for name in (name for batch in self.raw.batches() if batch.ids is not None for name in batch.ids):
            if hash(name) in wanted:
                wanted[hash(name)] = name
                if all(wanted.values()):
                    break
        notify(
            f"{self.source}: {len(repeated):,} curve(s) repeat an earlier id: "
            f"{some(list(wanted.values()))}. All are kept. If an id is a subject, set `group` to id.",
            severity=SUSPECT,
        )
