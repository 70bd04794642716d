"""Patterns of any number of curves: found among some landmarks, and then given to every curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort, Engine, Selection
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.fitted import Fitted, ResultColumns
from fdepth_dask.methods.kernel.held_out import first_copies
from fdepth_dask.methods.kernel.multiview import comparing_effort, fitting_effort
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.methods.patterns.sorter import PatternSorter
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import SavedModel, add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.support.parameters import require_count

DEFAULT_LANDMARKS = 512
DEFAULT_VIEWS = (
    *("raw", "derivative", "derivative2", "difference", "spectrum"),
    *("sorted", "derivative+sorted", "derivative2+sorted", "difference+sorted"),
    *("quarters", "derivative+quarters", "difference+quarters", "sixteenths"),
)
# The operations of a few eigenvectors, for each cube of the matrix's side.
_EIGEN_FLOPS = 4
# The simple operations of a view's tree and its cuts, for each pair of landmarks.
_TREE_ELEMENTS = 150


@dataclass(frozen=True, eq=False)
class SortedCurves:
    """Each curve's pattern, its depth in it, and whether it is an outlier there."""

    patterns: Ints
    depths: Floats
    outliers: Bools

    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns of a result table."""
        return {"pattern": self.patterns, "depth": self.depths, "outlier": self.outliers}


@dataclass(frozen=True)
class PatternSearch:
    """What to look for. With no `count`, there are as many patterns as clear gaps part."""

    count: int | None = None
    views: tuple[Any, ...] | None = None
    # With None, all curves are landmarks.
    landmarks: int | None = DEFAULT_LANDMARKS

    def __post_init__(self) -> None:
        object.__setattr__(self, "views", given_views(self.views))
        if self.count is not None:
            require_count("count", self.count, 1)
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    def view_maps(self, space: Space) -> tuple[ViewMap, ...]:
        """Its views of curves in this space."""
        return tuple(fitting_view_maps(self.views, DEFAULT_VIEWS, space))

    def landmarks_among(self, curves: int) -> int:
        """How many of so many curves the patterns are found among."""
        return min(curves, self.landmarks or curves)

    def require_enough(self, distinct: int, curves: int) -> None:
        """Refuse a count that so many curves, of which some are `distinct`, cannot give."""
        if self.count is None:
            return
        if self.count > distinct:
            raise ParameterError(
                f"{self.count:,} patterns were asked for, but there are only {distinct:,} distinct curve(s) "
                f"among {curves:,} sample(s). Ask for at most {distinct:,}, or leave the count out to have "
                "it chosen.",
                "count",
            )
        if self.count > self.landmarks_among(curves):
            raise ParameterError(
                f"{self.count:,} patterns cannot be found among {self.landmarks:,} landmarks. Ask for fewer, "
                "or raise `landmarks` to some tens for each pattern.",
                "count",
            )

    def run(
        self, preprocessing: Preprocessing, engine: BlockEngine, curves: CurveSet
    ) -> tuple["FittedPatterns", SortedCurves]:
        """The model of these curves, and their own patterns. Pattern 0 is the largest."""
        engine = preprocessing.engine_on(engine, curves.rows, compares_channels=False)
        engine = with_learnt_views(engine, curves.rows, [self])
        subjects = curves.subjects
        space = engine.space
        view_maps = self.view_maps(space)
        drawn = self._drawn(engine, curves.rows)
        drawn_subjects = np.unique(drawn if subjects is None else subjects[drawn], return_inverse=True)[1]
        effort = _search_effort(view_maps, space, len(drawn))
        fitted = engine.at_once(
            effort, _fit, [curves.rows.take(drawn)], drawn_subjects, self.count, view_maps, space
        )
        # While planning, the count is a stand-in below 1.
        count = int(engine.known(fitted["count"], 1)[0])
        if self.count is not None and 1 <= count < self.count:
            raise ParameterError(
                f"{self.count:,} patterns were asked for, but the views tell only {count:,} kind(s) of curve "
                "apart. Ask for fewer, or leave the count out to have it chosen.",
                "count",
            )
        model = FittedPatterns(preprocessing, engine, self, fitted, np.arange(max(count, 1)), len(drawn))
        found = model.sort(curves)
        numbers = _numbers_by_size(found.patterns, model.count)
        return replace(model, numbers=numbers), replace(found, patterns=numbers[found.patterns])

    def _drawn(self, engine: Engine[Any], curves: Selection) -> Ints:
        """The positions of the landmarks. Where most curves are equal, enough distinct ones are added."""
        drawn = engine.space.draw("patterns-landmarks", len(curves), self.landmarks_among(len(curves)))
        if self.count is None:
            return drawn
        copies = first_copies(engine, curves)
        distinct = np.unique(copies)
        self.require_enough(len(distinct), len(curves))
        missed = np.setdiff1d(distinct, copies[drawn])
        lacking = self.count - (len(distinct) - len(missed))
        return np.union1d(drawn, missed[: max(lacking, 0)])


@dataclass(frozen=True, eq=False)
class FittedPatterns(Fitted):
    """All that sorts curves into the patterns that a search has found."""

    preprocessing: Preprocessing
    engine: BlockEngine
    search: PatternSearch
    # The arrays of a `PatternSorter`.
    fitted: Arrays
    # The number by which users know each of the sorter's patterns.
    numbers: Ints
    landmarks: int

    kind = "clusterer"
    # Best estimates are smoother than whole curves, and would make a pattern of the curves with gaps.
    filling = "draws"

    @property
    def count(self) -> int:
        """The number of patterns."""
        return len(self.numbers)

    @property
    def is_clear(self) -> bool:
        """Whether there are several patterns, and a clear gap parts each two."""
        return bool(self.fitted["is_clear"][0])

    def sort(self, curves: CurveSet) -> SortedCurves:
        """The patterns of these curves."""
        view_maps = self.search.view_maps(self.engine.space)
        effort = comparing_effort("patterns-sort", view_maps, self.engine.space, self.landmarks)
        found = self.engine.for_each(effort, _sort, curves.rows, 3, self.fitted, view_maps)
        patterns, depths, outliers = found.T
        return SortedCurves(self.numbers[patterns.astype(np.int64)], depths.copy(), outliers == 1)

    def columns(self, curves: CurveSet) -> ResultColumns:
        return self.sort(curves).columns()

    def settings(self) -> dict[str, Any]:
        views = [view_map.view.plain() for view_map in self.search.view_maps(self.engine.space)]
        return {"n_clusters": self.search.count, "views": views, "landmarks": self.search.landmarks}

    def state(self) -> SavedModel:
        return SavedModel({}, add_prefix("fitted", self.fitted) | {"numbers": self.numbers})

    @classmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        settings = saved.description["settings"]
        search = PatternSearch(settings["n_clusters"], settings["views"], settings["landmarks"])
        fitted = strip_prefix(saved.arrays, "fitted")
        return cls(preprocessing, engine, search, fitted, saved.arrays["numbers"], len(fitted["shares"]))


def _numbers_by_size(patterns: Ints, count: int) -> Ints:
    """Each pattern's rank by its size, from 0 for the largest."""
    order = np.argsort(-np.bincount(patterns, minlength=count), kind="stable")
    return np.argsort(order)


def _search_effort(view_maps: Sequence[ViewMap], space: Space, size: int) -> Effort:
    # The landmarks are compared three times: for the kernel, for the strays, and for each view's scores.
    kernel = fitting_effort("patterns-search", view_maps, space, size)
    return replace(
        kernel,
        flops=3 * kernel.flops + len(view_maps) * _EIGEN_FLOPS * size**3,
        elements=3 * kernel.elements + len(view_maps) * _TREE_ELEMENTS * size**2,
        memory=kernel.memory + 8 * (len(view_maps) + 3) * size**2,
    )


def _fit(
    values: Floats, subjects: Ints, count: int | None, view_maps: Sequence[ViewMap], space: Space
) -> Arrays:
    return PatternSorter.fit(values, subjects, count, view_maps, space).arrays()


def _sort(values: Floats, fitted: Arrays, view_maps: Sequence[ViewMap]) -> Floats:
    return PatternSorter.from_arrays(fitted, view_maps)(values)
