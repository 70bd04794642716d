"""The multiview kernel: how alike two curves are, over many views and channels. It knows no labels.

    κ(x, y) = Σ weight · exp(−‖view(x) − view(y)‖² / width),

with one term, or *component*, for each view and channel. The kernel is fitted to some curves, its
*landmarks*, and then compares any curve with them. They may be all the curves of a small collection.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import noise_level, view_elements
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.methods.kernel.metric import Metric
from fdepth_dask.numerics.arrays import Floats, Ints, ranges, spread
from fdepth_dask.numerics.distances import squared_distances

DEFAULT_VIEWS = (
    *("raw", "derivative", "derivative2", "difference", "spectrum"),
    *("sorted", "derivative+sorted", "derivative2+sorted", "difference+sorted"),
    *("quarters", "derivative+quarters", "difference+quarters", "sixteenths", "texture"),
)
# So many landmarks are enough to tell the median distance.
_MEASURED_ON = 600
# So many are enough to tell a view's few main directions.
_METRIC_LEARNT_ON = 256
# So many curves are compared with the landmarks at a time, which bounds the memory of a task.
_ROWS_AT_ONCE = 512
# Added to the kernel's diagonal, so that equal landmarks leave it invertible.
_JITTER = 1e-4


@dataclass(frozen=True, eq=False)
class Component:
    """Some curves as they look in one view of one channel. `view` and `channel` count from 0."""

    view: int
    channel: int
    view_map: ViewMap
    # (curve, point of the view)
    curves: Floats
    # The map that they have been through since, if any.
    metric: Metric | None = None

    @property
    def place(self) -> tuple[int, int]:
        """Its index in an array (view, channel)."""
        return self.view, self.channel

    @property
    def point_weights(self) -> Floats:
        """The weights of the inner product in this view: ⟨x, y⟩ = Σ weights·x·y."""
        if self.metric is not None:
            return np.ones(self.curves.shape[1])
        return point_weights(self.view_map.grid, self.view_map.quadrature)

    def under(self, metric: Metric) -> "Component":
        """Its curves after the metric's map."""
        return replace(self, curves=metric(self.curves), metric=metric)

    def squared_distances(self, others: Floats | None = None) -> Floats:
        """From each of its curves to `others` in the same view, or to one another."""
        return squared_distances(self.curves, others, self.point_weights)


def components(values: Floats, view_maps: Sequence[ViewMap]) -> Iterator[Component]:
    """The curves in each view and channel, one component at a time."""
    channels = values.shape[1] // len(view_maps[0].source)
    for channel, columns in enumerate(np.split(values, channels, axis=1)):
        curves = np.ascontiguousarray(columns)
        for view, view_map in enumerate(view_maps):
            own = view_map.in_channel(channel)
            yield Component(view, channel, own, own(curves))


def measured_components(
    values: Floats, view_maps: Sequence[ViewMap], metric_from: Mapping[int, Ints] | None = None
) -> Iterator[tuple[Component, Floats, float]]:
    """Each component, with the squared distances among its curves and their median, which is its width.

    A component in which the curves differ only by rounding is left out. A view whose number is in
    `metric_from` is under a `Metric` that is learnt from the curves at those positions.
    """
    points = len(view_maps[0].source)
    measured = spread(len(values), _MEASURED_ON)
    first, second = np.triu_indices(len(measured), 1)
    pairs = measured[first] * len(values) + measured[second]
    for component in components(values, view_maps):
        if metric_from and component.view in metric_from:
            # The numbers of a spaced view are each of another filter, and so of another size.
            standardise = component.view_map.view.last_step.is_spaced
            sample = component.curves[metric_from[component.view]]
            component = component.under(Metric.fit(sample, component.point_weights, standardise))
        squared = component.squared_distances()
        channel = values[:, component.channel * points :][:, :points]
        between = squared.take(pairs)
        apart = between[between > noise_level(channel, component.view_map) ** 2]
        if len(apart):
            yield component, squared, float(np.median(apart))


def gaussian(squared: Floats, width: float) -> Floats:
    """exp(−squared/width), as a new array."""
    exponents = squared * (-1 / width)
    # The floor keeps clear of denormal numbers, which are slow.
    np.maximum(exponents, -300, out=exponents)
    return np.exp(exponents, out=exponents)


def view_shares(view_maps: Sequence[ViewMap]) -> Floats:
    """What each view counts before any curve is seen. The spaced ones together count as much as the rest."""
    is_spaced = np.array([view_map.view.last_step.is_spaced for view_map in view_maps])
    shares: Floats = 1 / np.where(is_spaced, is_spaced.sum(), (~is_spaced).sum())
    return shares


@dataclass(frozen=True, eq=False)
class MultiviewKernel:
    """A fitted kernel. Calling it on curves gives their kernels to the landmarks, as (curve, landmark)."""

    view_maps: Sequence[ViewMap]
    # (view, channel). A component that was left out has 0 in both. The weights add up to 1.
    widths: Floats
    weights: Floats
    # The landmarks in each component that is used, by (view, channel).
    landmarks: dict[tuple[int, int], Floats]
    size: int
    # The components that have a learnt metric. Their landmarks are under it.
    metrics: dict[tuple[int, int], Metric] = field(default_factory=dict)

    @classmethod
    def fit(
        cls,
        values: Floats,
        view_maps: Sequence[ViewMap],
        space: Space,
        merit: Callable[[Floats], float] | None = None,
        learn_metrics: bool | Sequence[bool] = False,
    ) -> tuple["MultiviewKernel", Floats]:
        """The kernel whose landmarks are `values`, and its matrix among them.

        `merit`, if given, takes a component's own kernel matrix and returns a factor on its weight.
        With `learn_metrics`, no single way in which the curves differ dominates a view: see `Metric`.
        It is one flag for all views, or one for each.
        If all curves are equal, no component is used, and the kernel is 0.
        """
        shares = view_shares(view_maps)
        widths = np.zeros((len(view_maps), space.channels))
        weights = np.zeros_like(widths)
        matrix = np.zeros((len(values), len(values)))
        landmarks = {}
        metrics = {}
        drawn = space.draw("metric", len(values), _METRIC_LEARNT_ON)
        has_metric = np.broadcast_to(learn_metrics, len(view_maps))
        metric_from = dict.fromkeys(np.flatnonzero(has_metric).tolist(), drawn)
        for component, squared, width in measured_components(values, view_maps, metric_from):
            own = gaussian(squared, width)
            weight = shares[component.view] * space.channel_weights[component.channel]
            if merit is not None:
                weight *= merit(own)
            own *= weight
            matrix += own
            widths[component.place] = width
            weights[component.place] = weight
            landmarks[component.place] = component.curves
            if component.metric is not None:
                metrics[component.place] = component.metric
        total = weights.sum() or 1
        matrix /= total
        return cls(view_maps, widths, weights / total, landmarks, len(values), metrics), matrix

    def distances(self, values: Floats) -> Iterator[tuple[Component, Floats]]:
        """The curves in each component that is used, with their squared distances to the landmarks."""
        for component in components(values, self.view_maps):
            if component.place in self.metrics:
                component = component.under(self.metrics[component.place])
            if component.place in self.landmarks:
                yield component, component.squared_distances(self.landmarks[component.place])

    def blocks(self, values: Floats) -> Iterator[tuple[slice, Floats]]:
        """A few of the curves at a time: their rows, and their kernels to the landmarks."""
        for rows in ranges(len(values), _ROWS_AT_ONCE):
            matrix = np.zeros((rows.stop - rows.start, self.size))
            for component, squared in self.distances(values[rows]):
                own = gaussian(squared, self.widths[component.place])
                own *= self.weights[component.place]
                matrix += own
            yield rows, matrix

    def __call__(self, values: Floats) -> Floats:
        result = np.empty((len(values), self.size))
        for rows, matrix in self.blocks(values):
            result[rows] = matrix
        return result

    def arrays(self) -> dict[str, Floats]:
        """Its state, for a task to return or a model to save. The views are saved by their names."""
        arrays = {"widths": self.widths, "importances": self.weights, "size": np.array([float(self.size)])}
        for (view, channel), curves in self.landmarks.items():
            arrays[f"view{view}_{channel}"] = curves
        for (view, channel), metric in self.metrics.items():
            arrays[f"metric{view}_{channel}"] = metric.as_array()
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays, view_maps: Sequence[ViewMap]) -> "MultiviewKernel":
        """The inverse of `arrays`. Other names among them are ignored."""
        widths = arrays["widths"]
        landmarks = {}
        metrics = {}
        for view, channel in np.argwhere(widths > 0).tolist():
            landmarks[view, channel] = arrays[f"view{view}_{channel}"]
            if f"metric{view}_{channel}" in arrays:
                metrics[view, channel] = Metric.from_array(arrays[f"metric{view}_{channel}"])
        # The classifiers of release 0.1.0 have no size, but a row of coefficients for each landmark.
        size = int(arrays["size"][0]) if "size" in arrays else len(arrays["coefficients"])
        return cls(view_maps, widths, arrays["importances"], landmarks, size, metrics)


def whitening(matrix: Floats, jitter: float = _JITTER) -> Floats:
    """From the kernel among the landmarks, the W that makes `kernel(values) @ W` features of any curves.

    The inner products of these features approximate the kernel between the curves (Nyström's method).
    """
    from scipy.linalg import solve_triangular

    identity = np.eye(len(matrix))
    factor = np.linalg.cholesky(matrix + jitter * identity)
    inverse: Floats = solve_triangular(factor, identity, lower=True)
    return inverse.T


def comparing_effort(name: str, view_maps: Sequence[ViewMap], space: Space, size: int) -> Effort:
    """The work of comparing one curve with `size` landmarks, for `Engine.for_each` and `Engine.add_up`."""
    numbers = space.channels * sum(len(view_map.grid) for view_map in view_maps)
    # A Gaussian kernel takes about eight passes over its distances.
    elements = space.channels * (view_elements(view_maps) + 8 * len(view_maps) * size)
    # Three copies of a landmark's views, and four blocks of kernels to it, at 8 bytes a number.
    bytes_a_landmark = 8 * (3 * numbers + 4 * _ROWS_AT_ONCE)
    return Effort(name, flops=2 * size * numbers, elements=elements, memory=size * bytes_a_landmark)


def fitting_effort(name: str, view_maps: Sequence[ViewMap], space: Space, size: int) -> Effort:
    """The work of `MultiviewKernel.fit` and `whitening` on `size` landmarks, for `Engine.at_once`."""
    each = comparing_effort(name, view_maps, space, size)
    # Six square matrices are held at once.
    memory = each.memory + 6 * 8 * size**2
    return Effort(name, flops=size * each.flops + size**3, elements=size * each.elements, memory=memory)
