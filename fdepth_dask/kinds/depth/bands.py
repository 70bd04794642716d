"""The prediction bands of a depth job, and the curves that leave them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.bands.prediction import Excursions, PredictionBands, note_later_periods
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class GroupBands:
    """The bands of one sample. In a context, each curve has its own: that of comparable curves."""

    bands: PredictionBands
    # The number of curves, and the positions of those that the `excursions` are about.
    count: int
    judged: Ints
    excursions: Excursions
    # In a context: for each judged curve its usual one and its unit, end to end.
    usual_and_unit: Rows | None = None

    @classmethod
    def of_sample(
        cls, engine: BlockEngine, levels: Sequence[float], members: CurveSet, data: CurveSet
    ) -> "GroupBands":
        """One band of each level for all curves."""
        bands = PredictionBands.fit(engine, members.rows, levels, members.subjects)
        return cls(bands, len(data.rows), np.arange(len(data.rows)), bands.excursions(engine, data.rows))

    @classmethod
    def in_context(
        cls, detector: FittedDetector, levels: Sequence[float], members: CurveSet, data: CurveSet
    ) -> "GroupBands":
        """From the comparison that the outlier rule has made. `data` may be the `members` themselves."""
        comparison, engine = detector.comparison, detector.engine
        assert comparison is not None
        assert detector.stuck is not None
        moving = np.flatnonzero(~detector.stuck.any(axis=1))
        subjects = None if members.subjects is None else members.subjects[moving]
        bands = PredictionBands.in_context(engine, comparison, levels, subjects)
        judged, curves, circumstances = moving, None, None
        if data is not members:
            judged, curves = np.arange(len(data.rows)), data.rows
            circumstances = data.circumstances(detector.detection.context)
            note_later_periods(comparison, circumstances)
        excursions = bands.excursions(engine, comparison.residuals(curves, circumstances))
        return cls(
            bands, len(data.rows), judged, excursions, comparison.usual_and_unit(curves, circumstances)
        )

    @property
    def outside(self) -> Bools:
        """As (band, curve). A stuck curve of the sample has no band, and counts as outside."""
        outside = np.ones((len(self.bands.levels), self.count), dtype=np.bool_)
        outside[:, self.judged] = self.excursions.outside.T
        return outside

    def own_band(self, index: int, level: int) -> Floats:
        """In a context: the lower edge, the middle and the upper edge of the band of one judged curve."""
        assert self.usual_and_unit is not None
        usual_and_unit = read_rows(self.usual_and_unit, np.array([index]))
        lower, upper = self.bands.limits_around(usual_and_unit)[0, level]
        return np.array([lower, usual_and_unit[0, : len(lower)], upper])
