"""The six curve-generating processes of Sguera, Galeano and Lillo, as printed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.space import random_stream
from fdepth_dask.numerics.arrays import Bools, Floats, ranges
from fdepth_dask.numerics.covariance import covariance_root
from fdepth_dask.support.blas import single_threaded_blas

CLASSES = ("0", "1")
# Each run of this many curves has its own random stream. Changing it would change the curves of a seed.
_CURVES_PER_STREAM = 1024


def _lines(t: Floats, group: int, contaminated: Bools, random: np.random.Generator) -> Floats:
    return np.where(contaminated[:, None], 4 * np.sqrt(t), 8 * t - 2 if group else 4 * t)


def _waves(t: Floats, group: int, contaminated: Bools, random: np.random.Generator) -> Floats:
    uniform = random.random((len(contaminated), 2))
    of_group_1 = np.column_stack([np.full(len(contaminated), bool(group)), contaminated | bool(group)])
    amplitudes = np.where(of_group_1, 0.1 + 0.02 * uniform, 0.05 + 0.05 * uniform)
    result: Floats = amplitudes[:, :1] * np.sin(t) + amplitudes[:, 1:] * np.cos(t)
    return result


@dataclass(frozen=True)
class Model:
    """One of the paper's generators of curves."""

    end: float
    signal: Callable[[Floats, int, Bools, np.random.Generator], Floats]
    # Of the Gaussian noise, as a function of |t − s|.
    covariance: Callable[[Floats], Floats] | None = None
    contaminated: bool = False


MODELS = {
    "cgp1": Model(1, _lines, lambda lag: 0.25 * np.exp(-(lag**2))),
    "cgp1out": Model(1, _lines, lambda lag: 0.25 * np.exp(-(lag**2)), contaminated=True),
    "cgp2": Model(2 * np.pi, _waves),
    "cgp2out": Model(2 * np.pi, _waves, contaminated=True),
    "cgp3": Model(1, _lines, lambda lag: 0.3 * np.exp(-lag / 0.3)),
    "cgp4": Model(2 * np.pi, _waves, lambda lag: 0.00025 * np.exp(-(lag**2))),
}


@lru_cache(maxsize=4)
def _noise_root(model: Model, points: int) -> Floats | None:
    t = np.linspace(0, model.end, points)
    return None if model.covariance is None else covariance_root(model.covariance(np.abs(t[:, None] - t)))


@dataclass(frozen=True)
class Simulation:
    """`per_class` curves of class 0, then as many of class 1. Only class 0 is ever contaminated."""

    model: str
    per_class: int = 50
    points: int = 51
    contamination: float = 0.1

    def stream(self, seed: int, replication: int = 0) -> CurveStream:
        """The curves of one replication."""
        model = MODELS[self.model]
        grid = np.linspace(0, model.end, self.points)

        def batches() -> Iterator[Curves]:
            for group, label in enumerate(CLASSES):
                chance = self.contamination if model.contaminated and group == 0 else 0
                for rows in ranges(self.per_class, _CURVES_PER_STREAM):
                    random = random_stream(seed, replication, f"curves {group} {rows.start}")
                    count = rows.stop - rows.start
                    values = model.signal(grid, group, random.random(count) < chance, random)
                    root = _noise_root(model, self.points)
                    if root is not None:
                        with single_threaded_blas:
                            values += random.standard_normal(values.shape) @ root
                    first = group * self.per_class + rows.start + 1
                    ids = np.array([f"c{number}" for number in range(first, first + count)], dtype=object)
                    yield Curves(values, grid, ids, np.full(count, label, dtype=object))

        return CurveStream(f"simulated {self.model}", grid, True, batches)
