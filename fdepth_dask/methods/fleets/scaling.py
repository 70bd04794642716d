"""Meters of any size on one scale, on which a share of the usual use is a difference."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.fleets import arrays
from fdepth_dask.numerics.arrays import Bools, Floats

# Added before the logarithm, as a share of the mean, so that a quiet night's few counts do not rule.
_QUIET = 0.15
# A channel is signed if this share of its values is negative.
_NEGATIVE = 0.002


@dataclass(frozen=True, eq=False)
class Scale:
    """Amounts are taken by their logarithms, and signed values as they are. Each array is (meter, value)."""

    unit: Floats
    is_signed: Bools
    # The meter's mean curve, which is taken off.
    centre: Floats

    @classmethod
    def learn(cls, values: Floats, channels: int) -> "Scale":
        by_channel = values.reshape(*values.shape[:2], channels, -1)
        points = by_channel.shape[-1]
        is_signed = (by_channel < 0).sum(axis=(1, 3)) > _NEGATIVE * (~np.isnan(by_channel)).sum(axis=(1, 3))
        sizes = arrays.mean(np.abs(by_channel), 3)
        # The median over the periods that are not empty is blind to a wild reading and to an outage.
        unit = np.nan_to_num(arrays.median(np.where(sizes > 0, sizes, np.nan), 1), nan=1)
        shape = (len(values), values.shape[2])
        uncentred = cls(unit.repeat(points, axis=1), is_signed.repeat(points, axis=1), np.zeros(shape))
        return cls(uncentred.unit, uncentred.is_signed, np.nan_to_num(arrays.median(uncentred(values), 1)))

    def __call__(self, values: Floats) -> Floats:
        """In single precision, which halves the time of all that follows."""
        shares = (values / self.unit[:, None]).astype(np.float32)
        scaled = np.log(np.maximum(shares + _QUIET, _QUIET / 10))
        if self.is_signed.any():
            scaled = np.where(self.is_signed[:, None], shares, scaled)
        centred: Floats = scaled - self.centre[:, None].astype(np.float32)
        return centred

    def restored(self, scaled: Floats) -> Floats:
        """The inverse."""
        whole = scaled + self.centre[:, None]
        amounts = np.maximum(np.exp(np.minimum(whole, 50)) - _QUIET, 0)
        values: Floats = np.where(self.is_signed[:, None], whole, amounts) * self.unit[:, None]
        return values
