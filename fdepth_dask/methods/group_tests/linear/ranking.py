"""From the sums of one slab to its estimates, and to what the envelope needs of the flipped ones."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.runners.base import Record
from fdepth_dask.methods.group_tests.linear.scores import Problems, quadratic
from fdepth_dask.methods.group_tests.orders import ORDERS
from fdepth_dask.methods.group_tests.ranked import ranked
from fdepth_dask.methods.group_tests.sums import joined
from fdepth_dask.numerics.arrays import Floats, ranges

_RANKED_AT_ONCE = 2**18
# Statistics tie within this share of their size. Residuals below the second share of the values are rounding.
_TIE = 1e-9
_ROUNDING = 1e-13
# Where a single subject decides an estimate, its flipped values are widened only so much.
_LEAST_KEPT = 0.1


def _ratio(above: Floats, below: Floats, otherwise: float = 0) -> Floats:
    shape = np.broadcast_shapes(above.shape, below.shape)
    ratios: Floats = np.divide(above, below, out=np.full(shape, float(otherwise)), where=below > 0)
    return ratios


@dataclass(frozen=True)
class Ranker:
    """Ranks the estimates under all signs, or their t or F."""

    statistic: str
    order: str
    tail_length: int

    def summary(self, fit: Record, sums: Record, problems: Problems, is_complete: bool) -> Record:
        """Its arrays are (problem, output), or have a row for each of those."""
        readout, solver, score = fit["readout"], fit["solvers"][-1], fit["score"]
        explained = (score * (solver @ score)).sum(axis=(1, 2))
        varies = explained + sums["squares"] > _ROUNDING**2 * sums["all_squares"]
        flips = sums["flips"].swapaxes(0, 1) * varies[:, None, None]
        estimates = (flips[:, :1] @ readout)[:, 0]
        weights = np.broadcast_to(quadratic(fit["information"], readout), estimates.shape)
        noise = np.maximum(_ratio(sums["squares"], fit["freedom"]), _ROUNDING**2 * explained) * varies
        kept = np.maximum(1 - _ratio(quadratic(sums["lost"], readout), weights), _LEAST_KEPT)
        to_t = _ratio(np.ones(1), np.sqrt(noise[:, None] * weights))
        to_f = _ratio(np.ones(1), noise * fit["rank"])

        # The data's own signs give the score itself, and so do their opposites.
        is_flipped = np.arange(flips.shape[1]) > 0
        is_flipped[-1] &= not is_complete

        def squares(solver: Floats) -> Floats:
            """What the effect explains, as (problem, arrangement)."""
            traces = [np.einsum("cij,cji->c", solver, own) for own in (sums["lost"], fit["information"])]
            widening = 1 / np.maximum(1 - _ratio(*traces), _LEAST_KEPT)
            found: Floats = (flips @ solver * flips).sum(axis=2) * np.where(is_flipped, widening[:, None], 1)
            return found

        if self.statistic == "f":
            pieces = [self._ranked(squares(solver) * to_f[:, None], two_sided=False)]
        else:
            scaled = readout * (to_t if self.statistic == "t" else np.ones_like(to_t))[:, None]
            at_once = max(1, _RANKED_AT_ONCE // flips.shape[1])
            pieces = []
            for own in ranges(len(flips), max(1, at_once // scaled.shape[2])):
                for outputs in ranges(scaled.shape[2], at_once):
                    values = (flips[own] @ scaled[own, :, outputs]).swapaxes(1, 2)
                    values *= np.where(is_flipped, 1 / np.sqrt(kept[own, outputs, None]), 1)
                    pieces.append(self._ranked(values.reshape(-1, flips.shape[1]), two_sided=True))

        kept_ranks = dict(joined(pieces))
        if problems.tests_scales:
            by_scale = self._ranked(np.vstack([squares(own) for own in fit["solvers"]]), two_sided=False)
            kept_ranks |= {key: by_scale[key] for key in ORDERS[self.order].keys}

        errors = np.sqrt(np.maximum(quadratic(sums["errors"], readout), 0)) * varies[:, None]
        # An estimate that rests on n subjects alike has a concentration of 1/n.
        concentration = np.minimum(_ratio(sums["concentration"], np.square(weights)), 0.5)
        draws = sums["draws"].swapaxes(0, 1) @ (readout * _ratio(np.ones(1), errors)[:, None])
        return {
            **kept_ranks,
            "greatest_draws": np.abs(draws).max(axis=(0, 2)),
            "estimates": np.where(weights > 0, estimates, np.nan),
            "standard_errors": errors / np.sqrt(kept * (1 - concentration)),
            "freedom": _ratio(np.ones(1), concentration, 2) - 1,
            "t": estimates * to_t,
            "f": np.broadcast_to((explained * to_f)[:, None], estimates.shape),
        }

    def _ranked(self, values: Floats, two_sided: bool) -> Record:
        """From (output, arrangement)."""
        slack = _TIE * np.abs(values).max(axis=1)
        kept = ranked(values[..., None], slack, self.order, two_sided, self.tail_length)
        return {**kept, "observed": values[:, 0], "slack": slack}
