"""`kind: pairwise`"""

from typing import Any

import numpy as np

from fdepth_dask.engine.pairwise import Entries, matrix_tiling
from fdepth_dask.engine.stored_matrix import write_matrix
from fdepth_dask.kinds.pairwise.settings import PairwiseJob
from fdepth_dask.methods.depths.bandwidth.passes import find_bandwidths
from fdepth_dask.methods.metrics import remark_on_metric
from fdepth_dask.reports import results
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output


class Pairwise(Computation):
    """Has the workers write the matrix tile by tile."""

    job: PairwiseJob

    def output_bytes(self) -> int:
        rows = self.inputs["data"]
        columns = self.inputs.get("reference", self.inputs["data"])
        return 8 * len(rows) * len(columns)

    def table_bytes(self) -> int:
        return 0

    def compute(self, place: Workplace) -> Any:
        name = self.job.matrix.name
        members = place.rows.get("reference", place.rows["data"])
        engine = place.preprocessing.engine_on(place.engine, members, compares_channels=True)
        metric = self.job.chosen_metric()
        remark_on_metric(engine, members, metric)
        runtime = engine.under(metric).runtime
        ruler = runtime.space.ruler
        tiling = matrix_tiling(runtime.sizing, place.rows["data"], place.rows.get("reference"), ruler)
        kernel = self.job.matrix.kernel()
        sigma = None if kernel is None else find_bandwidths(runtime, tiling.members, [kernel])[0]
        path = place.work / results.RESULTS / name
        return sigma, write_matrix(
            runtime, tiling, runtime.runner.call(Entries, sigma), path, f"{name}-matrix"
        )

    def output(self, place: Workplace, computed: Any) -> Output:
        sigma, heat_map = computed
        output = Output()
        sides = {"row": self.inputs["data"], "column": self.inputs.get("reference", self.inputs["data"])}
        for side, inventory in sides.items():
            output.coordinates[side] = ((side,), inventory.ids)
            if inventory.classes:
                output.coordinates[f"{side}_label"] = ((side,), inventory.names(inventory.codes))
        output.preview = {"heat_map": heat_map, "shape": [len(inventory) for inventory in sides.values()]}
        if sigma is not None:
            output.arrays["bandwidth"] = ((), np.array(sigma))
            output.preview["bandwidth"] = sigma
        return output
