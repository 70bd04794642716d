"""The classes that a new depth builds on. Each but `Depth` brings an algorithm that works on any runner.

| If the depth is                              | Subclass        | Define                    | Example   |
|----------------------------------------------|-----------------|---------------------------|-----------|
| A mean of a score of ranks                   | `CountDepth`    | `score`                   | pointwise |
| A mean of a function of the distances        | `DistanceDepth` | `term`                    |           |
| Any total over the members, tile by tile     | `OnePassDepth`  | `statistic`, `from_total` | linf      |
| A function of a sample that fits in one task | `SampleDepth`   | `depths`                  | band      |
| Anything else                                | `Depth`         | `algorithm_for`           | extremal  |
"""

from fdepth_dask.methods.depths.base import Algorithm, Depth, Membership
from fdepth_dask.methods.depths.distance_pass import OnePassDepth
from fdepth_dask.methods.depths.general import DistanceDepth, SampleDepth
from fdepth_dask.methods.depths.scoring import CountDepth

__all__ = [
    "Algorithm",
    "CountDepth",
    "Depth",
    "DistanceDepth",
    "Membership",
    "OnePassDepth",
    "SampleDepth",
]
