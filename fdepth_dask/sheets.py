"""Curves as they are drawn: few enough of them, with few enough points and channels."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from fdepth_dask.core.depths.pointwise import Mbd
from fdepth_dask.core.depths.scoring import Scoring
from fdepth_dask.core.outliers.found import Outliers
from fdepth_dask.core.views import Lens, View
from fdepth_dask.data.axes import Axes
from fdepth_dask.data.viewed_axes import axes_in_view
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread
from fdepth_dask.numerics.columns import Columns
from fdepth_dask.numerics.ranking import deepest, share_count

_SHOWN_CURVES, _SHOWN_POINTS, SHOWN_CHANNELS = 400, 300, 6
# A figure of so many points takes about 300 kB.
_POINTS_A_FIGURE = 25_000
# A flagged curve is drawn over these central regions of so many curves.
REGIONS, REGION_CURVES = (0.9, 0.5), 1000


@dataclass(frozen=True, eq=False)
class Sheet:
    """The grid, axes and channels that some curves are drawn on."""

    grid: Floats
    axes: Axes = field(default_factory=Axes)
    channels: tuple[str, ...] | None = None

    @property
    def shown_channels(self) -> Sequence[str]:
        return (self.channels or ("",))[:SHOWN_CHANNELS]

    @property
    def _points(self) -> Ints:
        return spread(len(self.grid), _SHOWN_POINTS // min(2, len(self.shown_channels)))

    def fitting(self, share: float = 1) -> int:
        """How many curves this share of a figure can hold."""
        most = min(_SHOWN_CURVES, _POINTS_A_FIGURE // (len(self._points) * len(self.shown_channels)))
        return max(8, int(share * most))

    def thinned(self, rows: Floats) -> Floats:
        """From rows with the channels end to end, to (..., channel, point)."""
        return rows.reshape(*rows.shape[:-1], len(self.channels or "1"), len(self.grid))[
            ..., :SHOWN_CHANNELS, self._points
        ]

    @property
    def thin(self) -> "Sheet":
        """With the grid of `thinned` curves."""
        return replace(self, grid=self.grid[self._points])

    def stored(self, prefix: str = "") -> dict[str, Any]:
        """For a run's preview."""
        described = {"axes": asdict(self.axes), "channels": self.channels}
        return {f"{prefix}grid": self.thin.grid, f"{prefix}sheet": json.dumps(described)}

    @classmethod
    def from_stored(cls, preview: Mapping[str, Any], prefix: str = "") -> "Sheet":
        described = json.loads(str(preview.get(f"{prefix}sheet", "{}")))
        channels = described.get("channels")
        return cls(
            preview[f"{prefix}grid"], Axes.from_stored(described.get("axes")), channels and tuple(channels)
        )


def explained(
    curve: Floats, sample: Floats, sheet: Sheet, view: View, channel: int, quadrature: str
) -> tuple[Sheet, Floats]:
    """One channel in a view, as rows: the curve, then the bounds of each of the sample's `REGIONS`."""
    lens, points = (
        Lens(view, sheet.grid, quadrature),
        slice(channel * len(sheet.grid), (channel + 1) * len(sheet.grid)),
    )
    others = lens(np.ascontiguousarray(sample[:, points]))
    depths = Scoring(Mbd(), len(others), np.full(others.shape[1], 1 / others.shape[1])).add(
        None, Columns(slice(None), others.T, None)
    )
    marks: list[Bools] = [deepest(depths, share_count(len(others), share)) for share in REGIONS]
    bounds = [bound for own in marks for bound in (others[own].min(axis=0), others[own].max(axis=0))]
    lines = np.array([lens(curve[None, points])[0], *bounds])
    # Even thinning could drop the very spike that sets the curve apart.
    apart = np.abs(lines[0] - lines[-2:].mean(axis=0))
    stretches = np.array_split(np.arange(len(apart)), min(len(apart), _SHOWN_POINTS))
    kept = [own[apart[own].argmax()] for own in stretches]
    channels = sheet.channels and sheet.channels[channel : channel + 1]
    return Sheet(lens.grid[kept], axes_in_view(sheet.axes, view), channels), lines[:, kept]


def telling_channel(curve: Floats, sample: Floats, channels: int) -> int:
    """Where the curve lies furthest from the sample, in its own spread."""
    median = np.median(sample, axis=0)
    own, usual = (
        np.square(rows - median).reshape(-1, channels, len(median) // channels).mean(axis=2)
        for rows in (curve, sample)
    )
    return int((own[0] / np.maximum(np.median(usual, axis=0), 1e-300)).argmax())


def evidence(
    found: Outliers, position: int, curve: Floats, sample: Floats, sheet: Sheet, quadrature: str
) -> list[tuple[Sheet, Floats]]:
    """A flagged curve as `explained` gives it: as it is, and in any other view that gave it away."""
    channel = -1 if found.channel is None else int(found.channel[position])
    channel = telling_channel(curve, sample, len(sheet.channels or "1")) if channel < 0 else channel
    views = dict.fromkeys([View(), View() if found.view is None else View.from_text(found.view[position])])
    return [explained(curve, sample, sheet, view, channel, quadrature) for view in views]
