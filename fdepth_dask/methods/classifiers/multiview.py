"""The multiview classifier: a modal depth in many views at once, with a learnt weight for each curve.

HMD in a class is Σᵢ κ(x, yᵢ) over its curves. Here κ is a weighted mean of Gaussian kernels, one for each
view and channel, and a class's score is Σᵢ αᵢκ(x, yᵢ) over all training curves, with α from ridge regression.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views, noise_level, view_elements
from fdepth_dask.engine.interface import Arrays, Effort, Selection
from fdepth_dask.errors import notify
from fdepth_dask.methods.classifiers.training import Decision, Method, Training, softmax
from fdepth_dask.methods.depths.bandwidth import distinct_pairs
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.kernel.ridge import Fit, Targets, fit_by_moments, fit_exactly, sharpness
from fdepth_dask.numerics.arrays import Floats, Ints, ranges
from fdepth_dask.numerics.distances import squared_distances
from fdepth_dask.support.parameters import parameter, require_count

FIT_STAGE = "multiview-fit"
DEFAULT_VIEWS = (
    *("raw", "derivative", "derivative2", "difference", "spectrum"),
    *("sorted", "derivative+sorted", "derivative2+sorted", "difference+sorted"),
    *("quarters", "derivative+quarters", "difference+quarters", "sixteenths", "texture"),
)
# So many curves tell how well a view does alone, at this penalty.
_JUDGED_ON, _JUDGING_PENALTY = 600, 0.1
# The share of the classes' variance that a view is taken to explain, at least and at most.
_EXPLAINED = (0.02, 0.98)
_JITTER = 1e-4
# The kernel is 0.37 between two typical curves. Below this, it says next to nothing.
_NEAR = 0.01
_SLOW_FROM = 6000


@dataclass(frozen=True)
class Multiview(Method):
    """Modal depths in many views and channels, joined by one linear model. It needs no tuning."""

    views: tuple[Any, ...] | None = parameter(None, "The views to look in. The default is a broad set.")
    landmarks: int | None = parameter(None, "Trains in linear time; 1024 is a good start.")

    uses_depth = False
    gives_probabilities = True
    needs_curves = False
    compares_channels = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "views", given_views(self.views))
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    def fewest_in_class(self) -> int:
        return 1

    def check(self, space: Space) -> None:
        self.view_maps(space)

    def view_maps(self, space: Space) -> list[ViewMap]:
        return fitting_view_maps(self.views, DEFAULT_VIEWS, space)

    def fitted(self, training: Training) -> Arrays:
        """Among others, `importances` (view, channel): the weights of the kernels, of a total of 1."""
        if self not in training.fitted:
            training.fitted[self] = self._fit(training)
        return training.fitted[self]

    def importances(self, training: Training) -> Floats:
        engine = training.engine
        return engine.known(
            self.fitted(training)["importances"], len(self.view_maps(engine.space)), engine.space.channels
        )

    def _size(self, training: Training) -> int:
        return min(self.landmarks or len(training.labels), len(training.labels))

    def _efforts(self, name: str, training: Training) -> Effort:
        """Of one curve's kernels to all landmarks."""
        space, size = training.engine.space, self._size(training)
        view_maps = self.view_maps(space)
        width = space.channels * sum(len(view_map.grid) for view_map in view_maps)
        elements = space.channels * (view_elements(view_maps) + 8 * len(view_maps) * size)
        return Effort(name, 2 * size * width, elements, size * (24 * width + 2**14))

    def _fit(self, training: Training) -> Arrays:
        engine, size = training.engine, self._size(training)
        space, whole = engine.space, size == len(training.labels)
        if whole and size > _SLOW_FROM:
            notify(
                f"multiview is cubic in its {size:,} training curves. With `landmarks`, such as 1024, it is "
                "linear."
            )
        targets = Targets(
            training.labels, training.groups, training.counts, self.class_weights(training.counts)
        )
        drawn, view_maps, each = (
            _stratified(training.labels, size, space),
            self.view_maps(space),
            self._efforts("", training),
        )
        judging = len(view_maps) * space.channels * min(size, _JUDGED_ON) ** 3
        solving = Effort(
            FIT_STAGE,
            12 * size**3 + 2 * judging + size * each.flops,
            size * each.elements,
            each.memory + 48 * size**2,
        )
        own = training.curves if whole else training.curves.take(drawn)
        kernel = engine.at_once(solving, _fit_kernel, [own], view_maps, space, targets.take(drawn), whole)
        if whole:
            return kernel
        adding = Effort(
            "multiview-moments", each.flops + 3 * size**2, each.elements, each.memory + 32 * size**2
        )
        moments = engine.add_up(
            adding, _moments, training.curves, training.labels, view_maps, kernel, targets.take(drawn[:0])
        )
        solving = Effort("multiview-solve", 40 * size**3, 0, each.memory + 64 * size**2)
        return engine.at_once(solving, _solve, [], kernel, moments, targets.take(drawn))

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        engine, effort = training.engine, self._efforts("multiview-scores", training)
        arguments = (self.view_maps(engine.space), self.fitted(training))
        found = engine.for_each(effort, _scores, queries, len(training.counts) + 1, *arguments).T
        scores, far = found[None, :-1], found[-1] == 1
        if far.any():
            notify(
                f"multiview: {far.sum():,} of {len(far):,} curve(s) are unlike every training curve, so "
                "their classes are guesses. Check their units, or screen them as outliers.",
                "unlike every training curve",
                float(far.mean()),
            )
        return Decision(scores.argmax(axis=1), -scores, scores, softmax(scores, 1))


def _stratified(labels: Ints, size: int, space: Space) -> Ints:
    """Seeded positions in order, which hold each class in about its share, and a few of even the smallest."""
    order = space.random("multiview").permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    counts = np.bincount(labels)
    places = np.arange(len(labels)) - np.repeat(counts.cumsum() - counts, counts)
    turns = np.where(places < 8, places - 8, places / np.repeat(counts, counts))
    return np.sort(order[np.argsort(turns, kind="stable")[:size]])


def _by_channel(values: Floats, view_maps: Sequence[ViewMap]) -> Iterator[tuple[int, int, Floats]]:
    """The number of each view and channel, with the curves there."""
    for channel, curves in enumerate(np.split(values, values.shape[1] // len(view_maps[0].source), axis=1)):
        for index, view_map in enumerate(view_maps):
            yield index, channel, view_map(np.ascontiguousarray(curves))


def _gaussian(squared: Floats, width: float) -> Floats:
    # The floor keeps clear of denormal numbers, which are slow.
    return np.exp(np.maximum(squared * (-1 / width), -300, out=squared), out=squared)


def _fit_kernel(
    values: Floats, view_maps: Sequence[ViewMap], space: Space, targets: Targets, whole: bool
) -> Arrays:
    """Each view's bandwidth is its median distance, and its weight grows with how well it does alone."""
    judged = _stratified(targets.labels, _JUDGED_ON, space)
    few, pairs = targets.take(judged), np.ix_(judged, judged)
    widths, weights = np.zeros((2, len(view_maps), space.channels))
    kernel, fitted = np.zeros((len(values), len(values))), {}
    # The textures together count as much as all other views.
    is_texture = np.array([view_map.view.steps[-1].startswith("texture") for view_map in view_maps])
    shares = 1 / np.where(is_texture, is_texture.sum(), (~is_texture).sum())
    for index, channel, curves in _by_channel(values, view_maps):
        view_map = view_maps[index]
        squared = squared_distances(curves, None, point_weights(view_map.grid, view_map.quadrature))
        noise = noise_level(np.split(values, space.channels, axis=1)[channel], view_map)
        apart = (between := distinct_pairs(squared[pairs]))[between > noise**2]
        if not len(apart):
            continue  # all curves look alike here
        widths[index, channel] = np.median(apart)
        own = _gaussian(squared, widths[index, channel])
        missed = fit_exactly(own[pairs] + 1, few, [_JUDGING_PENALTY]).loss / max(
            np.square(few.scaled).sum(), 1e-300
        )
        explained = np.clip(1 - missed, *_EXPLAINED)
        weights[index, channel] = (
            shares[index] * space.channel_weights[channel] * (explained / (1 - explained)) ** 2
        )
        kernel += np.multiply(own, weights[index, channel], out=own)
        fitted[f"view{index}_{channel}"] = curves
    total = weights.sum() or 1
    kernel = kernel / total + 1  # the constant gives the model an intercept
    fitted |= {"widths": widths, "importances": weights / total}
    if whole:
        return fitted | _model(fit_exactly(kernel, targets), targets)
    whiten = np.linalg.inv(np.linalg.cholesky(kernel + _JITTER * np.eye(len(kernel)))).T
    return fitted | {"whiten": whiten, "features": kernel @ whiten}


def _model(fit: Fit, targets: Targets, whiten: Floats | None = None) -> dict[str, Floats]:
    factor = sharpness(fit, targets)
    coefficients = fit.coefficients if whiten is None else whiten @ fit.coefficients
    return {"coefficients": factor * coefficients, "intercepts": factor * targets.priors}


def _kernels(
    values: Floats, view_maps: Sequence[ViewMap], fitted: Arrays, size: int
) -> Iterator[tuple[slice, Floats]]:
    """From a few of the curves at a time to all landmarks."""
    widths, weights = fitted["widths"], fitted["importances"]
    landmarks = {
        (view, channel): fitted[f"view{view}_{channel}"] for view, channel in np.argwhere(widths > 0).tolist()
    }
    for rows in ranges(len(values), 512):
        kernel = np.ones((rows.stop - rows.start, size))
        for index, channel, curves in _by_channel(values[rows], view_maps):
            if (at := (index, channel)) in landmarks:
                view_map = view_maps[index]
                own = _gaussian(
                    squared_distances(
                        curves, landmarks[at], point_weights(view_map.grid, view_map.quadrature)
                    ),
                    widths[at],
                )
                kernel += np.multiply(own, weights[at], out=own)
        yield rows, kernel


def _moments(
    values: Floats, labels: Ints, view_maps: Sequence[ViewMap], fitted: Arrays, like: Targets
) -> Arrays:
    whiten = fitted["whiten"]
    squares, products = np.zeros(whiten.shape), np.zeros((len(whiten), len(like.counts)))
    for rows, kernel in _kernels(values, view_maps, fitted, len(whiten)):
        targets = Targets(labels[rows], None, like.counts, like.class_weights)
        features = (kernel @ whiten) * targets.roots
        squares += features.T @ features
        products += features.T @ targets.scaled
    return {"squares": squares, "products": products}


def _solve(fitted: Arrays, moments: Arrays, targets: Targets) -> Arrays:
    fit = fit_by_moments(moments["squares"], moments["products"], fitted["features"], targets)
    kept = {name: fitted[name] for name in fitted if name not in ("whiten", "features")}
    return kept | _model(fit, targets, fitted["whiten"])


def _scores(values: Floats, view_maps: Sequence[ViewMap], fitted: Arrays) -> Floats:
    """A column for each class, and one that marks the curves that no landmark is near."""
    coefficients, intercepts, near = (
        fitted["coefficients"],
        fitted["intercepts"],
        1 + _NEAR * fitted["importances"].sum(),
    )
    kernels = _kernels(values, view_maps, fitted, len(coefficients))
    return np.concatenate(
        [
            np.column_stack([kernel @ coefficients + intercepts, kernel.max(axis=1) < near])
            for _, kernel in kernels
        ]
    )
