"""The table of depths, and adding to it. `families` says which class a new depth builds on."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.methods.depths.band import Bd
from fdepth_dask.methods.depths.base import Depth
from fdepth_dask.methods.depths.elastic import Amplitude, Phase
from fdepth_dask.methods.depths.extremal import Ed, Erl
from fdepth_dask.methods.depths.fsd import Fsd
from fdepth_dask.methods.depths.half_region import Hrd, Mhrd
from fdepth_dask.methods.depths.hmd import Hmd
from fdepth_dask.methods.depths.kfsd import Kfsd
from fdepth_dask.methods.depths.linf import Linf
from fdepth_dask.methods.depths.pointwise import Fmd, Mbd, Mei, Tvd
from fdepth_dask.methods.depths.projected import Idd, Rtd
from fdepth_dask.support.code import fingerprint, send_by_value
from fdepth_dask.support.parameters import build, parameter_names
from fdepth_dask.support.registering import require_new_name

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_SHIPPED: dict[str, type[Depth]] = {
    "fmd": Fmd,
    "hmd": Hmd,
    "rtd": Rtd,
    "idd": Idd,
    "mbd": Mbd,
    "fsd": Fsd,
    "kfsd": Kfsd,
    "bd": Bd,
    "ed": Ed,
    "mei": Mei,
    "hrd": Hrd,
    "mhrd": Mhrd,
    "linf": Linf,
    "erl": Erl,
    "tvd": Tvd,
    "amplitude": Amplitude,
    "phase": Phase,
}
# The depths by name, with those that the user has registered.
DEPTHS = dict(_SHIPPED)
PAPER_DEPTHS = ("fmd", "hmd", "rtd", "idd", "mbd", "fsd", "kfsd")
# These names are never a user's. Any other may have been taken before it was built in, so the user's wins.
_RESERVED = (*PAPER_DEPTHS, "bd", "ed", "mei")
ENTRY_POINTS = "fdepth_dask.depths"
# Keys and arguments that stand beside a depth's parameters.
_TAKEN = {
    *("name", "folds", "x", "depth", "method", "reference", "grid", "quadrature", "seed", "block_size"),
    *("view", "channel_axis", "channel_weights", "labelled", "shown_as", "algorithm_for"),
}


def register_depth(name: str, depth: type[Depth]) -> None:
    """Add a depth of your own, which then works by its name in all functions, estimators and jobs.

    Its code goes to the workers with the tasks, and a run notices when it has been edited. On the command
    line, give the file that calls this as `--plugin`, or name the class in the entry-point group
    `fdepth_dask.depths` of an installed package.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, `_` and `-`. Registering a name again replaces its depth. Yours also
        takes the place of the built-in `hrd`, `mhrd`, `linf`, `erl`, `tvd`, `amplitude` or `phase`; the other
        names are reserved.
    depth : type
        A subclass of `CountDepth`, `DistanceDepth` or `SampleDepth`. Its annotated attributes are its
        parameters, as in a frozen dataclass.

    Examples
    --------
    >>> class Gaussian(fd.DistanceDepth):
    ...     width: float = 1
    ...     def term(self, distances):
    ...         return np.exp(-((distances / self.width) ** 2))
    >>> fd.register_depth("gaussian", Gaussian)
    >>> int(fd.depth([[0, 0], [1, 1], [3, 3]], "gaussian", width=2).argmax())
    1
    """
    require_new_name("depth", name, _RESERVED)
    if not (isinstance(depth, type) and issubclass(depth, Depth)):
        raise InputError(
            f"the depth '{name}' must be a subclass of fd.CountDepth, fd.DistanceDepth or fd.SampleDepth, "
            f"not {depth!r:.60}."
        )
    if inspect.isabstract(depth):
        raise InputError(f"{depth.__name__} lacks the method '{min(depth.__abstractmethods__)}'. Define it.")
    depth = _as_frozen_dataclass(depth)
    taken = _TAKEN & set(parameter_names(depth))
    if taken:
        raise InputError(
            f"{depth.__name__} has the parameter '{min(taken)}', which means something else. Rename it."
        )
    send_by_value(depth)
    DEPTHS[name] = depth


def _as_frozen_dataclass(depth: type[Depth]) -> type[Depth]:
    if "__dataclass_params__" not in vars(depth):
        if "__init__" in vars(depth):
            raise InputError(
                f"{depth.__name__} has an __init__. Declare its parameters as attributes instead, as in "
                "`power: float = 1`."
            )
        depth = dataclass(frozen=True)(depth)
    if not vars(depth)["__dataclass_params__"].frozen:
        raise InputError(f"{depth.__name__} must not change once it is made. Use @dataclass(frozen=True).")
    return depth


def is_built_in(name: str) -> bool:
    """Whether the name stands for a depth of this package, and not for one of the user's."""
    return name in _SHIPPED and DEPTHS[name] is _SHIPPED[name]


def depth_table(wanted: object = None) -> dict[str, type[Depth]]:
    """`DEPTHS`, with the depth `wanted` if an installed package offers it. Without one, with all of those."""
    if isinstance(wanted, str) and wanted in DEPTHS:
        may_be_offered = wanted not in _RESERVED and is_built_in(wanted)
        if may_be_offered and wanted in _offered_at_start():
            _register_offered(_offered_at_start()[wanted])
        return DEPTHS
    offered = {name: entry for name, entry in _offered().items() if name not in DEPTHS}
    if isinstance(wanted, str) and wanted in offered:
        _register_offered(offered[wanted])
        return DEPTHS
    for entry in offered.values():
        with suppress(ParameterError):  # a broken package must not stop the other depths
            _register_offered(entry)
    return DEPTHS


def _offered() -> dict[str, "EntryPoint"]:
    """The depths of installed packages, by name."""
    from importlib.metadata import entry_points  # slow to import, and seldom needed

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


# Reading every package's metadata takes too long to repeat for each use of a built-in depth.
_offered_at_start = cache(_offered)


def _register_offered(entry: "EntryPoint") -> None:
    try:
        register_depth(entry.name, entry.load())
    except Exception as error:
        raise ParameterError(
            f"the depth '{entry.name}' cannot be loaded from {entry.value} ({type(error).__name__}: "
            f"{error}). Correct its package."
        ) from error


def saved_depth(name: str, parameters: Mapping[str, Any], code: str | None, source: object) -> Depth:
    """The depth of the saved model `source`. `code` is the fingerprint of a user's depth, else None."""
    is_known = name in depth_table(name)
    if not is_known or (code is not None and is_built_in(name)):
        raise InputError(
            f"{source}: uses the depth '{name}'. Call fd.register_depth for it first, give its file as "
            "--plugin, or install its package."
        )
    if code is None and not is_built_in(name):
        raise InputError(
            f"{source}: uses the built-in depth '{name}', which one of your own has replaced. Register yours "
            "under another name."
        )
    if code is not None and code != fingerprint(DEPTHS[name]):
        notify(
            f"{source}: the code of the depth '{name}', or Python itself, has changed since the model was "
            "saved. If the depth is another now, train again."
        )
    return make_depth(name, **parameters)


def make_depth(name: str, /, **parameters: Any) -> Depth:
    """The depth of this name, with its parameters checked."""
    table = depth_table(name)
    if "metric" in parameters and name in table and "metric" not in parameter_names(table[name]):
        raise ParameterError(
            f"{name} cannot take a `metric`, since it is not made of any distance that you may choose. Use "
            "hmd or kfsd with it, the depth amplitude or phase, or `view: aligned`.",
            "metric",
        )
    return build("depth", table, name, parameters)


def central_depth(name: str, /, **parameters: Any) -> Depth:
    """`make_depth` for a method that takes the greatest value as the most central."""
    return require_central(make_depth(name, **parameters), name)


def require_central(depth: Depth, name: str) -> Depth:
    """The depth itself, unless it is an index that cannot tell central curves from outlying ones."""
    if not depth.is_central:
        raise ParameterError(
            f"{name} orders curves from high to low, and not from central to outlying. Use a depth, such as "
            "mbd."
        )
    return depth
