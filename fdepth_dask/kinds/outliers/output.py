"""What an outlier rule adds to the results of a depth run."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.kinds.depth.groups import in_input_order
from fdepth_dask.kinds.depth.output import DepthOutput
from fdepth_dask.kinds.depth.preview import DepthPreview
from fdepth_dask.kinds.outliers.preview import OutlierPreview
from fdepth_dask.methods.context.circumstances import Dates
from fdepth_dask.methods.outliers.events import events
from fdepth_dask.methods.outliers.found import Outliers, outlier_columns
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runs.output import NamedArray, along


class OutlierOutput(DepthOutput):
    """The groups' verdicts, joined."""

    @cached_property
    def _found(self) -> list[Outliers]:
        return [group.outliers for group in self.groups if group.outliers is not None]

    @cached_property
    def _dates(self) -> Dates | None:
        return Dates.of(self.data.ids)

    @cached_property
    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = self._joined([outlier_columns(found) for found in self._found])
        if len(self._found) > 1 and self._dates is not None:
            # An event may run from one class into another.
            columns["outlier_event"] = events(self._dates, columns["outlier"])
        return columns

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        return self._joined([found.statistics for found in self._found])

    def _joined(self, parts: list[dict[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
        """The columns that every group has, for all curves."""
        shared = [name for name in parts[0] if all(name in part for part in parts)]
        return {name: in_input_order(self.groups, [part[name] for part in parts]) for name in shared}

    def _central_curves(self) -> dict[str, Floats]:
        curves = super()._central_curves()
        if self._found[0].envelope is not None:
            curves["envelope"] = np.array([found.envelope for found in self._found])
            curves["fences"] = np.array([found.fences for found in self._found])
        return curves

    def _arrays(self) -> dict[str, NamedArray]:
        statistics = {f"outlier_{name}": column for name, column in self._statistics.items()}
        arrays = along("curve", statistics) | super()._arrays()
        for name in ("cutoff", "by_chance"):
            numbers = [getattr(found, name) for found in self._found]
            if None not in numbers:
                arrays[name] = (("group",), np.array(numbers))
        return arrays

    def _listing(self, general: DepthPreview) -> dict[str, Any]:
        return OutlierPreview(general, self._columns, self._statistics, self._dates).entries()
