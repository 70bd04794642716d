"""The command `watch`."""

import sys
from dataclasses import replace
from typing import Any

import click

from fdepth_dask.cli.files import data_block, notes_shown, reading_options
from fdepth_dask.errors import InputError, notify
from fdepth_dask.runs.questions import ALARM_STATUS, alarm_option, json_option
from fdepth_dask.support.places import Place, place_of


@click.command()
@click.argument("folder", type=place_of)
@click.argument("files", nargs=-1, metavar="FILE...")
@click.option(
    "--accept",
    multiple=True,
    metavar="METER",
    help="Take this meter's change, or its end, as the new normal. Repeat for more.",
)
@click.option(
    "--threshold",
    type=click.FloatRange(0.5, 100),
    metavar="SCORE",
    help="The score that flags a period.  [default: 3.4]",
)
@alarm_option
@json_option
@reading_options
def watch(
    folder: Place,
    files: tuple[str, ...],
    accept: tuple[str, ...],
    threshold: float | None,
    fail_on_outliers: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Watch one meter or a fleet, night by night.

    The first call learns from the FILEs, and FOLDER remembers its options. Each later call adds its readings,
    judges them and learns on. Every known meter gets a state in FOLDER/meters.csv.
    """
    from fdepth_dask.methods.outliers.aspects import THRESHOLD
    from fdepth_dask.reports.terminal import print_json, print_run
    from fdepth_dask.watch.intake import read_files
    from fdepth_dask.watch.night import Watch
    from fdepth_dask.watch.report import write_night
    from fdepth_dask.watch.store import WatchFolder

    kept = WatchFolder(folder)
    with notes_shown() as notices, kept.claimed() as earlier:
        if earlier is None and not files:
            raise InputError(
                f"{folder}: has learnt nothing yet. Give it a file of some weeks, with --period day."
            )
        if options["seed"]:
            notify("--seed has no effect on `watch`, which draws nothing.")
        ledger, arrivals = read_files(files, data_block("", **options), earlier, THRESHOLD)
        watched = Watch(kept, replace(ledger, threshold=threshold or ledger.threshold), arrivals)
        for meter in accept:
            watched.accept(meter)
        report = write_night(kept.path, watched.judge(), ledger.options, notices)
    (print_json if as_json else print_run)(report)
    if fail_on_outliers and report.raises_alarm():
        sys.exit(ALARM_STATUS)
