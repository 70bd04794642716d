"""The part of a report that says which meters need a visit, and what the fleet shared."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.methods.fleets.states import NEED_A_VISIT, NEW, NORMAL
from fdepth_dask.numerics.arrays import Bools, spread
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview
from fdepth_dask.reports.table import Table
from fdepth_dask.support.wording import listed

_LISTED = 1000
_DRAWN_METERS, _DRAWN_PERIODS = 30, 400
_GRAVITY = (*NEED_A_VISIT, NEW, NORMAL)
# By the codes of `fleet_calendar`.
_COLOURS = {
    "no readings": "#ffffff",
    "usual": "#cfdbe6",
    "shared": "#8aa9c2",
    "needs a visit": "#f2c27b",
    "unusual": "#c2272d",
}


def fleet_preview(
    meters: Mapping[str, NDArray[Any]],
    shared: Mapping[str, NDArray[Any]],
    dates: NDArray[Any],
    is_present: Bools,
    flagged: Bools,
    is_shared: Bools | None = None,
) -> Preview:
    """From the two tables. `is_present` and `flagged` are (meter, period), for periods of these `dates`.

    `is_shared` marks the shared periods, where there are more than the table has.
    """
    if is_shared is None:
        is_shared = np.isin(dates.astype(str), shared["date"].astype(str))
    gravity = np.array([_GRAVITY.index(state) for state in meters["state"].tolist()])
    order = np.lexsort((-meters["unusual_days"], gravity))
    drawn = order[:_DRAWN_METERS]
    codes = (1 + is_shared) * is_present[drawn]
    codes[(gravity[drawn] < len(NEED_A_VISIT))[:, None] & (dates >= meters["since"][drawn, None])] = 3
    codes[flagged[drawn]] = 4
    return {
        **{f"meter_{name}": column[order[:_LISTED]] for name, column in meters.items()},
        **{f"shared_{name}": column[-_LISTED:] for name, column in shared.items()},
        "state_counts": np.bincount(gravity, minlength=len(_GRAVITY)),
        "fleet_calendar": codes[:, -_DRAWN_PERIODS:].astype(np.int8),
        "fleet_dates": dates[-_DRAWN_PERIODS:],
    }


def visits_needed(preview: Preview) -> int:
    return int(preview["state_counts"][: len(NEED_A_VISIT)].sum()) if "state_counts" in preview else 0


def fleet_conclusion(preview: Preview) -> str:
    counts, needed = preview["state_counts"], visits_needed(preview)
    total = int(counts.sum())
    if not needed:
        answer = f"None of the {total:,} meters needs a visit." if total > 1 else "The meter needs no visit."
    elif needed == 1:
        name, state, since, detail = (
            preview[f"meter_{key}"][0] for key in ("meter", "state", "since", "detail")
        )
        answer = f"{name or 'The meter'} needs a visit: {state} since {since} ({detail})."
    else:
        states = [f"{count:,} {state}" for state, count in zip(NEED_A_VISIT, counts, strict=False) if count]
        answer = f"{needed:,} of the {total:,} meters need a visit: {listed(states)}."
    new = counts[_GRAVITY.index(NEW)]
    return f"{answer} {new:,} {'is' if new == 1 else 'are'} too new to judge." if new else answer


def fleet_tables(preview: Preview) -> list[Table]:
    """Those that lead, and at the end that of all meters."""
    names = ("meter", "state", "since", "detail", "unusual_days")
    rows = [
        [str(cell) for cell in row] for row in zip(*(preview[f"meter_{name}"] for name in names), strict=True)
    ]
    header = [name.replace("_", " ") for name in names]
    tables = []
    if visits_needed(preview):
        note = "meters.csv has every meter."
        tables.append(
            Table(
                "visits",
                "Meters that need a visit",
                header,
                rows[: visits_needed(preview)],
                note,
                leads=True,
                brief_rows=20,
            )
        )
    if len(preview["shared_date"]):
        columns = (preview[f"shared_{name}"] for name in ("date", "share", "detail"))
        shared = [
            [str(date), f"{share:.0%}", str(detail)] for date, share, detail in zip(*columns, strict=True)
        ]
        note = "What a meter's peers share with it is no fault of its own."
        tables.append(
            Table(
                "shared-days",
                "Days that much of the fleet shared",
                ["date", "meters", "the median meter"],
                shared[::-1],
                note,
                leads=True,
                brief_rows=5,
            )
        )
    note = f"This page lists {len(rows):,} of {preview['state_counts'].sum():,}, and meters.csv has them all."
    return [
        *tables,
        Table(
            "meters",
            "Every meter",
            header,
            rows,
            note,
            details=True,
            folded=True,
            all_in=(int(preview["state_counts"].sum()), "meters.csv"),
        ),
    ]


def fleet_plots(preview: Preview) -> Iterator[Plot]:
    from matplotlib.colors import ListedColormap

    from fdepth_dask.reports.drawing.canvas import legend, panels, short

    codes, dates = preview["fleet_calendar"], preview["fleet_dates"]
    figure, (axes,) = panels(1, across=1, height=0.1 + 0.16 * len(codes), left=1.55, right=0.45, below=0.75)
    colours = ListedColormap(list(_COLOURS.values()))
    axes.imshow(codes, cmap=colours, vmin=-0.5, vmax=len(_COLOURS) - 0.5, aspect="auto", interpolation="none")
    axes.hlines(np.arange(len(codes) + 1) - 0.5, -0.5, len(dates) - 0.5, color="white", linewidth=1.5)
    axes.set_yticks(
        range(len(codes)), [short(name, 20) for name in preview["meter_meter"][: len(codes)]], fontsize=8
    )
    axes.set_xticks(spread(len(dates), 4), dates[spread(len(dates), 4)], fontsize=8)
    axes.tick_params(axis="y", length=0)
    axes.spines[:].set_visible(False)
    legend(axes, list(_COLOURS)[1:], list(_COLOURS.values())[1:])
    caption = "A row for each meter, from the gravest on. White has no readings."
    if len(codes) < preview["state_counts"].sum():
        caption += f" These are {len(codes)} of {preview['state_counts'].sum():,}."
    yield Plot("fleet", caption, figure, heading="Each meter's calendar")
