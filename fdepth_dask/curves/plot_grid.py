"""Curves as they are drawn: few enough of them, with few enough points and channels."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from fdepth_dask.curves.axes import Axes
from fdepth_dask.numerics.arrays import Floats, Ints, spread

_SHOWN_CURVES = 400
SHOWN_POINTS = 300
SHOWN_CHANNELS = 6

# A figure of so many points takes about 300 kB.
_POINTS_A_FIGURE = 25_000


@dataclass(frozen=True, eq=False)
class PlotGrid:
    """The grid, axes and channels that some curves are drawn on."""

    grid: Floats
    axes: Axes = field(default_factory=Axes)
    channels: tuple[str, ...] | None = None

    @property
    def shown_channels(self) -> Sequence[str]:
        """The names of the channels that get a panel. Curves without channels have one empty name."""
        return (self.channels or ("",))[:SHOWN_CHANNELS]

    @property
    def _points(self) -> Ints:
        return spread(len(self.grid), SHOWN_POINTS // min(2, len(self.shown_channels)))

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
    def thin(self) -> "PlotGrid":
        """The same, with the grid of `thinned` curves."""
        return replace(self, grid=self.grid[self._points])

    def stored(self, prefix: str = "") -> dict[str, Any]:
        """The entries that describe it in a run's preview."""
        described = {"axes": asdict(self.axes), "channels": self.channels}
        return {f"{prefix}grid": self.thin.grid, f"{prefix}sheet": json.dumps(described)}

    @classmethod
    def from_stored(cls, preview: Mapping[str, Any], prefix: str = "") -> "PlotGrid":
        """The inverse of `stored`."""
        described = json.loads(str(preview.get(f"{prefix}sheet", "{}")))
        channels = described.get("channels")
        return cls(
            preview[f"{prefix}grid"], Axes.from_stored(described.get("axes")), channels and tuple(channels)
        )
