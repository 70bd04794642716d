"""A standard as a saved detector, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.methods.depths import DEPTHS, is_built_in
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.rule import OF_MEMBERS, TrainingSample
from fdepth_dask.methods.outliers.standard import Standard, sample_of_residuals
from fdepth_dask.methods.outliers.stuck import FlatLimits
from fdepth_dask.methods.saved_models import CURVES, SavedModel, add_prefix, strip_prefix
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.parameters import names_in, parameter_values

MODEL_KIND = "detector"
# Where a detector needs its curves only for details and for unfinished periods, so many seeded ones serve.
_KEPT_CURVES = 4096


def needs_all_curves(detection: Detection) -> bool:
    """Whether a saved detector must hold the whole sample."""
    return bool(detection.context) or detection.rule.judges_by_sample


def saved_detector(standard: Standard, reading: Reading) -> SavedModel:
    """All that judging new curves needs. The `settings` are the parameters of the rule and of its depth."""
    detection, space = standard.detection, standard.engine.space
    settings = parameter_values(detection.rule.settled(space)) | {
        "seed": space.seed,
        "method": detection.method,
    }
    description: dict[str, Any] = {
        "kind": MODEL_KIND,
        "reading": reading.described(),
        "settings": settings,
        "channel_weights": space.channel_weights,
        "time_zone": detection.time_zone,
    }
    if detection.rule.uses_depth:
        name = names_in(DEPTHS, detection.depth)[0]
        settings |= parameter_values(detection.depth) | {"depth": name}
        description["code"] = None if is_built_in(name) else fingerprint(type(detection.depth))

    learnt = {name: standard.learnt[name] for name in standard.learnt if not name.startswith(OF_MEMBERS)}
    arrays = add_prefix("standard", learnt) | {"weights": np.asarray(space.weights)}
    if standard.flat_limits is not None:
        arrays |= add_prefix("flat", vars(standard.flat_limits))
    if standard.comparison is not None:
        description["context"], columns = standard.comparison.circumstances.saved()
        settings["context"] = list(standard.comparison.circumstances.names)
        arrays |= add_prefix("context", columns) | add_prefix("spreads", standard.comparison.spreads)

    curves, subjects = standard.normal, standard.training.subjects
    if len(curves) > _KEPT_CURVES and not needs_all_curves(detection):
        kept = space.draw("kept curves", len(curves), _KEPT_CURVES)
        curves, subjects = curves.take(kept), None if subjects is None else subjects[kept]
    if subjects is not None:
        arrays["subjects"] = subjects
    return SavedModel(description, arrays, curves if len(curves) else None)


def restored_standard(saved: SavedModel, detection: Detection, reading: Reading) -> Standard:
    """The inverse of `saved_detector`. One of format 1 has only the rule's arrays and its calibration."""
    description, arrays = saved.description, saved.arrays
    space = reading.space(description["settings"]["seed"], description.get("channel_weights"))
    engine = in_process(replace(space, weights=arrays.get("weights", space.weights)))
    normal = ArrayRows(arrays.get(CURVES, np.empty((0, len(space.weights)))))
    learnt = strip_prefix(arrays, "standard")
    if "calibration" in arrays:
        learnt["calibration"] = arrays["calibration"]

    sample, comparison = BlockSample(engine.runtime, normal), None
    if "context" in description:
        circumstances = Circumstances.restored(description["context"], strip_prefix(arrays, "context"))
        comparison = Comparison.fit(engine, normal, circumstances, strip_prefix(arrays, "spreads"))
        sample = sample_of_residuals(engine, comparison)
    training = TrainingSample(
        sample=sample,
        depth=detection.depth,
        channels=reading.channels,
        calibrated="calibration" in learnt,
        subjects=arrays.get("subjects"),
        in_context=comparison is not None,
    )
    flat = strip_prefix(arrays, "flat")
    return Standard(
        detection=replace(detection, time_zone=description.get("time_zone")),
        axes=reading.plot_grid.axes,
        training=training,
        learnt=learnt,
        normal=normal,
        comparison=comparison,
        flat_limits=FlatLimits(**flat) if flat else None,
    )
