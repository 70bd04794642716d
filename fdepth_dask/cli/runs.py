"""`status`, `cancel` and `report`"""

import click

from fdepth_dask.cli.files import notes_shown
from fdepth_dask.errors import InputError
from fdepth_dask.support.places import Place, place_of
from fdepth_dask.support.shells import expanded


@click.command()
@click.argument("run", default="runs", type=place_of)
@click.option(
    "--json", "as_json", is_flag=True, help="Print an object for a run, or a list for a folder of runs."
)
def status(run: Place, as_json: bool) -> None:
    """Show how far a run has come.

    RUN is a run directory or a folder of them; the default is `runs`.
    """
    import json

    from fdepth_dask.cluster.connection import dashboard_directions
    from fdepth_dask.runs.display import crew_of, progress_line
    from fdepth_dask.runs.status import runs_under, status_of
    from fdepth_dask.support.wording import duration, printable

    paths = runs_under(run)
    statuses = [status_of(path) for path in paths]
    if as_json:
        click.echo(json.dumps(statuses[0] if paths == [run] else statuses, indent=2))
        return
    for found in statuses:
        done = found["state"] == "done"
        detail = (
            f"in {duration(found['timings']['seconds'])}"
            if done
            else f"at {progress_line(found['progress'], found['state'] == 'running')}"
        )
        lines = [
            f"{found['path']}: {found['state']} {detail}",
            *dashboard_directions(found["dashboard"], found["driver"]["host"]),
        ]
        lines += [found["conclusion"]] if done and found["conclusion"] else []
        crew = crew_of(found["progress"])
        if crew:
            lines += [f"Workers: {crew}", *filter(None, [crew.trouble])]
        lines += [f"Cause: {found['error']}"] if found["error"] and found["state"] == "failed" else []
        if found["state"] in ("failed", "cancelled") and "to resume" not in lines[-1]:
            lines.append("Submit the job again to resume it.")
        click.echo(printable("\n  ".join(lines)))


@click.command()
@click.argument("run", type=place_of)
def cancel(run: Place) -> None:
    """Stop a run, keeping its finished work."""
    from fdepth_dask.runs import status as runs

    paths = runs.runs_under(run)
    for path, state in zip(paths, runs.cancel(paths), strict=True):
        outcome = (
            "cancelled. Submit the job again to resume it"
            if state == "cancelled"
            else f"not running ({state})"
        )
        click.echo(f"{path}: {outcome}.")


@click.command()
@click.argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option(
    "--out",
    metavar="FILE",
    type=place_of,
    help="The page for several runs.  [default: report.html beside them]",
)
@click.option(
    "--figures",
    type=click.Choice(["pdf", "png"]),
    multiple=True,
    help="Also save the figures in this format.",
)
def report(runs: tuple[str, ...], out: Place | None, figures: tuple[str, ...]) -> None:
    """Rebuild reports, tables and figures.

    Several runs, or a folder of runs, also get one page together.
    """
    from fdepth_dask.kinds import report_of
    from fdepth_dask.reports.page import write_joint_report, write_report
    from fdepth_dask.reports.results import REPORT
    from fdepth_dask.runs.status import runs_under

    # `runs/*` also matches the page that an earlier call left there.
    paths = [
        path for given in map(place_of, expanded(runs)) if given.name != REPORT for path in runs_under(given)
    ]
    if not paths:
        raise InputError(f"{runs[0]}: is a report. Give the run directory.")
    with notes_shown():
        finished = [report_of(path) for path in dict.fromkeys(paths)]
    sections = []
    for one in finished:
        sections.append(write_report(one, figures))
        click.echo(one.results.path / REPORT)
    if len(finished) > 1 or out is not None:
        out = out or finished[0].results.path.absolute().parent / REPORT
        write_joint_report(finished, sections, out)
        click.echo(out)
