"""What a command such as `outliers` asks for, and the options that several such commands share.

`--help` imports this module, so it imports nothing slow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from fdepth_dask.errors import notify
from fdepth_dask.support.wording import listed

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory

# Some keys of a job, as YAML would give them.
Keys = dict[str, Any]

_LANDMARKS = 1024
# Beyond so many curves, the exact depths and the exact training take more than some seconds.
EXACT_DEPTHS = 10_000
EXACT_TRAINING = 3_000

landmarks_option = click.option(
    "--landmarks",
    type=click.IntRange(0),
    metavar="N",
    help=f"Approximate in linear time; 0 is exact.  [default: {_LANDMARKS} for a large collection]",
)

ALARM_STATUS = 3
alarm_option = click.option(
    "--fail-on-outliers",
    is_flag=True,
    help=f"End with the exit status {ALARM_STATUS} if a curve is flagged, or a meter needs a visit.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the answer as one JSON object.")


@dataclass(frozen=True)
class Question:
    """The job that answers a command. The options that describe a file or a run are added to it."""

    # The files by their keys in the job. The first names the run, and one that was not given is None.
    files: dict[str, str | None]
    # Gives the job's own keys. It is called with None, so that faults show before anything is read, and
    # again with the training or reference curves, or else the data.
    keys: "Callable[[Inventory | None], Keys]"
    # Further keys for the data block of each file.
    data_keys: Keys = field(default_factory=dict)
    takes_several_views: bool = False
    # Whether `--covariates` are to count, and not only to be read.
    takes_covariates: bool = False
    fails_on_alarm: bool = False


def without_unset(keys: Keys) -> Keys:
    """The keys whose options were given."""
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def chosen_landmarks(
    names: Sequence[str], curves: "Inventory | None", landmarks: int | None, exact_up_to: int
) -> int | None:
    """The landmarks for the methods of these `names`: as asked for, or by the size. None is exact."""
    if landmarks is not None:
        if not names and curves is not None:
            notify("`landmarks` has no effect, as none of these methods takes any.")
        return landmarks or None
    if not names or curves is None or len(curves) <= exact_up_to:
        return None
    notify(
        f"With {len(curves):,} curves, {_LANDMARKS:,} landmarks approximate {listed(list(names))} in "
        "linear time. --landmarks sets their number, and 0 is exact."
    )
    return _LANDMARKS


def entries_with_landmarks(
    names: Sequence[str], curves: "Inventory | None", landmarks: int | None, exact_up_to: int
) -> list[str | Keys]:
    """A job's entries for depths and classifiers, with the `chosen_landmarks` for those that take them."""
    from fdepth_dask.methods.classifiers import METHODS
    from fdepth_dask.methods.depths import DEPTHS
    from fdepth_dask.support.parameters import parameter_names

    known = DEPTHS | METHODS
    able = [
        name
        for name in names
        if name.lower() in known and "landmarks" in parameter_names(known[name.lower()])
    ]
    count = chosen_landmarks(able, curves, landmarks, exact_up_to)
    return [{"name": name, "landmarks": count} if count and name in able else name for name in names]
