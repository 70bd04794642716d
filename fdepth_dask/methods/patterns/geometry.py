"""How a few hundred curves lie to one another: by the kernel, by distance, and in each view alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.views import View
from fdepth_dask.methods.kernel.multiview import MultiviewKernel, gaussian
from fdepth_dask.numerics.arrays import Floats, Ints

# So many principal components stand for a view.
COMPONENTS = 16
# A component with less than this share of the first one's variance is rounding.
_LEAST_VARIANCE = 1e-10


def scaled_squares(kernel: MultiviewKernel, values: Floats) -> Iterator[tuple[int, float, Floats]]:
    """For each component: its view, its weight, and the squared distances to the landmarks over its width."""
    for component, squared in kernel.distances(values):
        squared /= kernel.widths[component.place]
        yield component.view, float(kernel.weights[component.place]), squared


def compared(kernel: MultiviewKernel, values: Floats) -> tuple[Floats, Floats]:
    """The curves' kernels and their distances to the landmarks, each as (curve, landmark).

    The kernel hardly changes when a curve is far off in one view alone, but the distance does.
    """
    kernels = np.zeros((len(values), kernel.size))
    squares = np.zeros_like(kernels)
    for _, weight, squared in scaled_squares(kernel, values):
        own = gaussian(squared, 1)
        own *= weight
        kernels += own
        squared *= weight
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


def _makes_gaps(view: View) -> bool:
    """Whether the view can show a gap where the curves have none, as when a peak moves between quarters."""
    return view.last_step.is_spaced or bool({"quarters", "sixteenths"} & set(view.steps))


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

    @classmethod
    def of(
        cls, kernel: MultiviewKernel, matrix: Floats, values: Floats, kept: Ints, subjects: Ints
    ) -> "Geometry":
        """That of the landmarks at the positions `kept`. `matrix` is the kernel among all of them."""
        used = {view for view, _ in kernel.landmarks}
        shown = {view for view in used if not _makes_gaps(kernel.view_maps[view].view)} or used
        products: dict[int, Floats] = {}
        for view, weight, squared in scaled_squares(kernel, values[kept]):
            if view in shown:
                products[view] = products.get(view, 0) - weight / 2 * squared[:, kept]
        view_scores = np.zeros((len(products), len(kept), COMPONENTS))
        for padded, own in zip(view_scores, products.values(), strict=True):
            scores = principal_scores(own, COMPONENTS)
            padded[:, : scores.shape[1]] = scores
        return cls(matrix[np.ix_(kept, kept)], view_scores, subjects[kept])
