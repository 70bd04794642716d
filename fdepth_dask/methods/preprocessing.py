"""The one way from raw curves to those that a method sees: the grid, the gaps, the view and the channels.

A function, an estimator, a job, a study's fold and `predict` all `fit` it to their training curves or their
reference, and `apply` it to any others. What it gives of a curve then depends on that curve alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes, axes_in_view
from fdepth_dask.curves.channels import ChannelWeights, note_dominant_channel, weighted_space
from fdepth_dask.curves.collection import numbered
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows, viewed
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.intake import Form
from fdepth_dask.methods.beside import Unchanged, WithCovariates
from fdepth_dask.methods.covariates import Covariate, complete_column, covariate_columns
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.coverage import FEWEST_CURVES, CannotLearnGapsError
from fdepth_dask.methods.gaps.filling import FilledRows, Filling, draw_count, filling_note, learn_gaps
from fdepth_dask.methods.gaps.thinning import THINNING_NOTE, Thinning
from fdepth_dask.methods.learnt_views import learn_view
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import require_count


@dataclass(frozen=True, eq=False)
class Preprocessing:
    """What the user has chosen, and after `fit` what the training curves have taught."""

    form: Form
    # In the order of the form's own points.
    grid: Floats
    view: View
    quadrature: str
    seed: int = 0
    channel_weights: ChannelWeights = None
    filling: Filling = "draws"
    # Whether curves to come may have gaps, even if the training curves have none.
    expects_gaps: bool = False
    # How the training curves came, which a saved model asks of new ones too.
    channel_axis: int | None = None
    file_options: Mapping[str, Any] = field(default_factory=dict)
    precedent: Mapping[str, Any] = field(default_factory=dict)
    # The names of those that a learner is to take beside the curve.
    covariates: tuple[str, ...] = ()

    coding: tuple[Covariate, ...] = ()
    gap_model: Pending[Arrays] | None = None
    # Over how many draws of the gaps a depth is averaged.
    draws: int = 1
    learnt_view: Pending[Arrays] | None = None

    def fit(
        self,
        engine: BlockEngine,
        training: CurveSet,
        coming: Sequence[CurveSet] = (),
        strata: Ints | None = None,
    ) -> "Preprocessing":
        """Learn from the `training` curves. Those that are known to be `coming` only say what is needed.

        `strata` are the classes that a learner is to predict, or the `thirds_of` its target.
        """
        every = [training, *coming]
        # A lazy graph is not computed for this, and has the view's own error.
        if self.view.steps[0] == "log" and engine.runtime.runner.waits:
            for curves in every:
                self._require_positive(engine, curves)
        is_needed = any(curves.has_open_gaps for curves in every)
        is_wanted = self.expects_gaps or any(curves.has_gaps for curves in every)
        gap_model = None
        if is_needed or (is_wanted and len(training) >= FEWEST_CURVES):
            try:
                gap_model = learn_gaps(engine, training.rows, self.layout, training.name, strata)
            except CannotLearnGapsError:
                if is_needed:
                    raise
        columns = [
            complete_column(name, training.covariates, training.ids, "covariates") for name in self.covariates
        ]
        coding = tuple(map(Covariate.learn, self.covariates, columns))
        fitted = replace(self, coding=coding, gap_model=gap_model, draws=draw_count(*training.rows.shape))
        if fitted._thins:
            notify(THINNING_NOTE)
        if self.view.learning_part is None:
            return fitted
        whole = fitted._whole(training)
        return replace(fitted, learnt_view=learn_view(engine, whole, self.view, self.layout.grid))

    def _require_positive(self, engine: BlockEngine, curves: CurveSet) -> None:
        effort = Effort("least-values", flops=0, elements=curves.rows.shape[1])
        values, places = engine.for_each(effort, _least_values, curves.rows, 2).T
        if values.min() <= 0:
            row = int(values.argmin())
            at = self.layout.axes.text(self.layout.grid[int(places[row]) % len(self.grid)])
            raise InputError(
                f"{curves.name}: curve '{curves.ids[row]}' has {values[row]:g} at {at}, and the view log "
                "needs positive values. Add a constant to the curves, or use another view."
            )

    def apply(self, curves: CurveSet) -> CurveSet:
        """The curves, whole and in the view, with a note on what was filled in."""
        # While a job is planned, the model is only a stand-in.
        if curves.has_open_gaps and isinstance(self.gap_model, Mapping):
            notify(filling_note(curves.name, curves.observed, self.gap_model))
        if curves.has_gaps and self.gap_model is None:
            notify(
                f"{curves.name}: there is nothing here to learn gaps from, so the values that were filled in "
                "earlier are taken as measured."
            )
        return replace(curves, rows=self.rows_of(curves))

    def rows_of(self, curves: CurveSet) -> Rows:
        """The rows that `apply` gives, without its notes."""
        rows = viewed(self._whole(curves), self.view_map)
        if not self.coding:
            return rows
        columns = covariate_columns(self.coding, curves.covariates, curves.ids)
        return WithCovariates(rows, Unchanged(), columns, tuple(own.width for own in self.coding))

    @property
    def _thins(self) -> bool:
        """Whether even whole curves lose values, as the training curves did."""
        return isinstance(self.gap_model, Mapping) and Thinning.among(self.gap_model) is not None

    def _whole(self, curves: CurveSet) -> Rows:
        if not curves.has_gaps and not self._thins:
            return curves.rows
        if self.gap_model is None:
            assert curves.prefilled is not None, "curves with gaps were accepted, and no gaps were learnt"
            return curves.prefilled
        filled = FilledRows(curves.rows, self.gap_model, self.layout, self.filling, self.seed, self.draws)
        return filled.filled_once()

    def engine_on(self, engine: BlockEngine, members: Rows, compares_channels: bool) -> BlockEngine:
        """The engine for a sample of applied curves, with the channels balanced on it if that was asked."""
        if compares_channels:
            self.note_channels(engine, members)
        return engine.balanced_on(members)

    def note_channels(self, engine: BlockEngine, members: Rows) -> None:
        """Say if one channel drowns the others, unless the user has weighed them."""
        runner = engine.runtime.runner
        if self.channel_weights is None and self.space.channels > 1 and runner.waits:
            runner.call(note_dominant_channel, self.space, engine.variances(members), self.channels)

    @property
    def descending(self) -> bool:
        """Whether the curves come with their points from last to first."""
        return bool(self.grid[0] > self.grid[-1])

    @property
    def channels(self) -> Sequence[str]:
        """The channels' names or numbers. Curves without channels have one."""
        return self.form.channels or numbered(0, self.form.channel_count).tolist()

    @cached_property
    def view_map(self) -> ViewMap:
        """The view, as a function of rows on the increasing grid."""
        return ViewMap(self.view, np.sort(self.grid), self.quadrature, self.learnt_view)

    @property
    def layout(self) -> PlotGrid:
        """The increasing grid, the axes and the channels of the raw rows."""
        channels = tuple(self.channels) if len(self.channels) > 1 else None
        return PlotGrid(np.sort(self.grid), self.form.axes, channels)

    @property
    def plot_grid(self) -> PlotGrid:
        """The same of the rows in the view."""
        return PlotGrid(self.view_map.grid, axes_in_view(self.form.axes, self.view), self.layout.channels)

    @cached_property
    def space(self) -> Space:
        """The inner product of the rows in the view, before any balancing."""
        require_count("seed", self.seed, 0)
        grid = self.view_map.grid
        return weighted_space(grid, self.quadrature, self.seed, self.channels, self.channel_weights)

    @property
    def point_order(self) -> slice:
        """From the space's increasing grid to the caller's own order, and back."""
        return slice(None, None, -1 if self.descending and self.view.keeps_axis else 1)

    def as_given(self, rows: Floats) -> Floats:
        """Rows of the space as curves, with their points in the caller's own order."""
        by_channel = rows.reshape(*rows.shape[:-1], self.space.channels, -1)
        return self.space.by_channel(by_channel[..., self.point_order].reshape(rows.shape))

    def description(self) -> dict[str, Any]:
        """What a saved model needs beside its `settings` and the learnt arrays."""
        own_grid = None if self.form.grid is None else self.form.grid.tolist()
        return {
            "form": asdict(self.form) | {"grid": own_grid},
            "grid": self.grid.tolist(),
            "view": self.view.plain(),
            "quadrature": self.quadrature,
            "draws": self.draws,
            "covariates": [asdict(own) for own in self.coding],
        }

    @classmethod
    def from_description(cls, described: Mapping[str, Any], **others: Any) -> "Preprocessing":
        """The inverse of `description`. `others` are its remaining fields."""
        stored = described["form"]
        form = Form(
            points=stored["points"],
            channel_count=stored["channel_count"],
            grid=None if stored["grid"] is None else np.array(stored["grid"]),
            point_names=None if stored["point_names"] is None else tuple(stored["point_names"]),
            channels=None if stored["channels"] is None else tuple(stored["channels"]),
            axes=Axes.from_stored(stored["axes"]),
        )
        grid, view = np.array(described["grid"]), View.of(described["view"])
        coding = tuple(
            Covariate(**own | {"levels": tuple(own["levels"])}) for own in described.get("covariates", ())
        )
        others |= {"coding": coding, "covariates": tuple(own.name for own in coding)}
        return cls(form, grid, view, described["quadrature"], draws=described.get("draws", 1), **others)


def _least_values(values: Floats) -> Floats:
    """Each curve's least measured value, and its position."""
    measured = np.where(np.isnan(values), np.inf, values)
    return np.column_stack([measured.min(axis=1), measured.argmin(axis=1)])
