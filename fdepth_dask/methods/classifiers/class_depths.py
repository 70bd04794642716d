"""Each curve's depths in the training classes, as features for any other method."""

from dataclasses import dataclass
from typing import Any, Self, cast

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.fitted import Fitted
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import SavedModel
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import parameter_values


@dataclass(frozen=True, eq=False)
class ClassDepths(Fitted):
    """A depth with its name, and the classes that it is taken in."""

    preprocessing: Preprocessing
    engine: BlockEngine
    training: Training
    name: str
    depth: Depth

    kind = "transformer"

    def depths(self, curves: CurveSet) -> Floats:
        """As (curve, class)."""
        return self.training.by_class(lambda sample: sample.depths([self.depth], curves.rows))[0, :].T

    def settings(self) -> dict[str, Any]:
        return {"depth": self.name}

    def state(self) -> SavedModel:
        arrays = {"labels": self.training.labels} | self.training.learnt(self.depth, "class")
        description = {"depth": self.name, "depth_parameters": parameter_values(self.depth)}
        return SavedModel(description, arrays, cast(Rows, self.training.curves))

    @classmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        name = saved.description["depth"]
        depth = make_depth(name, **saved.description["depth_parameters"])
        training = Training(engine, cast(Rows, saved.curves), saved.arrays["labels"])
        training.recall(depth, saved.arrays, "class")
        return cls(preprocessing, engine, training, name, depth)
