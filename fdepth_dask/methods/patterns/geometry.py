"""How a few hundred curves lie to one another: by the kernel, by distance, and in each view alone."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import View
from fdepth_dask.methods.kernel.multiview import MultiviewKernel, components, gaussian
from fdepth_dask.numerics.arrays import Floats, Ints

# So many principal components stand for a view.
COMPONENTS = 16
# A component with less than this share of the first one's variance is rounding.
_LEAST_VARIANCE = 1e-10
# Values that differ by less than this share of the largest are equal but for rounding.
_ROUNDING = 1e-12


def compared(kernel: MultiviewKernel, values: Floats) -> tuple[Floats, Floats]:
    """The curves' kernels and their distances to the landmarks, each as (curve, landmark).

    The kernel hardly changes when a curve is far off in one view alone, but the distance does.
    """
    kernels = np.zeros((len(values), kernel.size))
    squares = np.zeros_like(kernels)
    for component, squared in kernel.distances(values):
        weight = kernel.weights[component.place]
        width = kernel.widths[component.place]
        own = gaussian(squared, width)
        own *= weight
        kernels += own
        squared *= weight / width
        squares += squared
    return kernels, np.sqrt(squares, out=squares)


def principal_scores(products: Floats, count: int) -> Floats:
    """From the inner products of some points, their scores on at most `count` principal components."""
    from scipy.linalg import eigh

    size = len(products)
    means = products.mean(axis=0)
    centred = products - means - means[:, None] + means.mean()
    variances, vectors = eigh(centred, subset_by_index=(max(0, size - count), size - 1), check_finite=False)
    if len(variances) < min(size, count):
        # LAPACK's search for a few eigenvalues can come back empty when many are equal.
        variances, vectors = np.linalg.eigh(centred)
    variances = variances[::-1][:count]
    vectors = vectors[:, ::-1][:, :count]
    is_real = variances > _LEAST_VARIANCE * abs(variances[0])
    scores: Floats = vectors[:, is_real] * np.sqrt(variances[is_real])
    return scores


@dataclass(frozen=True, eq=False)
class Geometry:
    """The landmarks that patterns are looked for in."""

    # (curve, curve)
    kernel: Floats
    # (view, curve, component): the principal scores in each view where gaps count, padded with zeros.
    view_scores: Floats
    # The number of each curve's subject.
    subjects: Ints

    def __len__(self) -> int:
        return len(self.kernel)


def dithered(values: Floats, space: Space) -> Floats:
    """The values, each moved at random within the least step between two values of its channel.

    Counts and rounded values have gaps between their steps, which must not pass for gaps between patterns.
    """
    least_steps = []
    for columns in np.split(values, space.channels, axis=1):
        steps = np.diff(np.unique(columns))
        steps = steps[steps > _ROUNDING * np.abs(columns).max()]
        least_steps.append(np.full(columns.shape[1], steps.min() if len(steps) else 0))
    moves = space.random("patterns-dither").uniform(-0.5, 0.5, values.shape)
    moved: Floats = values + moves * np.concatenate(least_steps)
    return moved


def view_scores(kernel: MultiviewKernel, values: Floats) -> Floats:
    """The curves' principal scores in each view where gaps count, as in `Geometry`."""
    used = {view for view, _ in kernel.landmarks}
    counted = {view for view in used if not _makes_gaps(kernel.view_maps[view].view)} or used
    products = {view: np.zeros((len(values), len(values))) for view in sorted(counted)}
    for component in components(values, kernel.view_maps):
        if component.view in counted and component.place in kernel.landmarks:
            scale = kernel.weights[component.place] / kernel.widths[component.place]
            products[component.view] -= scale / 2 * component.squared_distances()
    result = np.zeros((len(products), len(values), COMPONENTS))
    for padded, own in zip(result, products.values(), strict=True):
        scores = principal_scores(own, COMPONENTS)
        padded[:, : scores.shape[1]] = scores
    return result


def _makes_gaps(view: View) -> bool:
    """Whether the view can show a gap where the curves have none, as when a peak moves between quarters."""
    return view.last_step.is_spaced or bool({"quarters", "sixteenths"} & set(view.steps))
