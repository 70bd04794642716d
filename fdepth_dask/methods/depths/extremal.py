"""The extremal depth."""

from dataclasses import dataclass

from fdepth_dask.methods.depths.families import Depth, Route


@dataclass(frozen=True)
class Ed(Depth):
    """Narisetty and Nair (2016): the share of the sample that is at least as extreme as x. From 0 to 1.

    The more extreme curve has the greater largest |L − U|; if those are equal, the second largest; and so on.
    """

    @property
    def route(self) -> Route:
        return Route.EXTREMES

    @property
    def compares_channels(self) -> bool:
        return False

    def least(self, count: int) -> float:
        return 1 / count
