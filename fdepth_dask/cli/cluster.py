"""`cluster`"""

from pathlib import Path

import click

from fdepth_dask.support.shells import command_line


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
def cluster(file: Path) -> None:
    """Keep a cluster up for many submissions.

    Prints the file to give to `submit --scheduler`, and runs until it is interrupted.
    """
    import time

    from fdepth_dask.cli.process import driver_process
    from fdepth_dask.support.wording import printable

    # Nothing else would end a cluster whose terminal is gone.
    with driver_process(outlives_terminal=False):
        from fdepth_dask.cluster.connection import dashboard_directions
        from fdepth_dask.cluster.keys import private_directory, write_scheduler_file
        from fdepth_dask.cluster.opening import start_cluster
        from fdepth_dask.cluster.settings import load_settings
        from fdepth_dask.runs.dashboard import runs_page

        settings = load_settings(file)
        with (
            private_directory(settings) as directory,
            start_cluster(settings, directory) as connection,
            runs_page(connection, list),
        ):
            path = write_scheduler_file(
                directory, connection.client.scheduler.address, connection.dashboard, settings.wait_seconds
            )
            for line in dashboard_directions(connection.dashboard):
                click.echo(line, err=True)
            click.echo(
                f"Submit with: fdepth-dask submit JOB.yaml --scheduler {command_line([str(path)])}", err=True
            )
            click.echo("Stop the cluster with Ctrl-C.", err=True)
            click.echo(path)
            told = False
            while True:
                connection.watch({})
                trouble = connection.supply.jobs().trouble
                if trouble and not told:
                    click.echo(printable(f"Note: {trouble}"), err=True)
                told = bool(trouble)
                time.sleep(0.2)
