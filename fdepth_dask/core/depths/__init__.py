"""The table of depths."""

from typing import Any

from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.depths.fsd import Fsd
from fdepth_dask.core.depths.hmd import Hmd
from fdepth_dask.core.depths.kfsd import Kfsd
from fdepth_dask.core.depths.pointwise import Fmd, Mbd
from fdepth_dask.core.depths.projected import Idd, Rtd
from fdepth_dask.core.parameters import build
from fdepth_dask.errors import ParameterError

DEPTHS: dict[str, type[Depth]] = {
    "fmd": Fmd,
    "hmd": Hmd,
    "rtd": Rtd,
    "idd": Idd,
    "mbd": Mbd,
    "fsd": Fsd,
    "kfsd": Kfsd,
}
PAPER_DEPTHS = tuple(DEPTHS)


def make_depth(name: str, **parameters: Any) -> Depth:
    return build("depth", DEPTHS, name, parameters)


def central_depth(name: str, **parameters: Any) -> Depth:
    """For what takes the greatest value as the most central."""
    return require_central(make_depth(name, **parameters), name)


def require_central(depth: Depth, name: str) -> Depth:
    if not depth.is_central:
        raise ParameterError(
            f"{name} orders curves from high to low, and not from central to outlying. Use a depth, such as "
            "mbd."
        )
    return depth
