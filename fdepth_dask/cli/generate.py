"""`simulate` and `examples`"""

from pathlib import Path

import click

from fdepth_dask.errors import InputError
from fdepth_dask.support.places import Place, place_of
from fdepth_dask.support.shells import command_line


@click.command()
@click.argument("model")
@click.argument("destination", metavar="DEST.zarr", type=place_of)
@click.option("--per-class", type=int, required=True, metavar="N", help="Curves in each of the two classes.")
@click.option("--points", type=int, default=51, metavar="M", show_default=True, help="Points a curve.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="S", show_default=True)
@click.option(
    "--contamination",
    type=float,
    metavar="Q",
    help="Chance of an outlier, in the `out` models.  [default: 0.1]",
)
@click.option("--overwrite", is_flag=True, help="Replace an existing curve store.")
def simulate(destination: Place, seed: int, overwrite: bool, **settings: object) -> None:
    """Write simulated curves to a store.

    MODEL is one of the paper's: cgp1, cgp1out, cgp2, cgp2out, cgp3 or cgp4.
    """
    from fdepth_dask.cli.process import stop_on_signals
    from fdepth_dask.config.document import Document
    from fdepth_dask.config.validation import validate
    from fdepth_dask.curves.store import save_described
    from fdepth_dask.jobs.data import SimulateSettings

    stop_on_signals()
    simulation = validate(SimulateSettings, Document("simulate", dict(settings))).simulation()
    click.echo(save_described(simulation.stream(seed), destination, overwrite))


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path, file_okay=False))
def examples(directory: Path) -> None:
    """Write example job and cluster files.

    With them comes a JSON Schema of jobs, for completion in editors.
    """
    import json
    import os

    from fdepth_dask.jobs.loading import job_schema
    from fdepth_dask.kinds import KINDS

    package = Path(__file__).resolve().parents[1]
    # A wheel carries the examples inside the package; a checkout has them beside it.
    root = package / "examples" if (package / "examples").is_dir() else package.parent
    found = [path for folder in ("jobs", "cluster") for path in (root / folder).rglob("*") if path.is_file()]
    files = {directory / path.relative_to(root): path.read_bytes() for path in found}
    schema = directory / "jobs" / "job.schema.json"
    for path in files:
        if path.suffix == ".yaml" and path.is_relative_to(schema.parent):
            hint = f"# yaml-language-server: $schema={os.path.relpath(schema, path.parent)}\n"
            files[path] = hint.encode() + files[path]
    files[schema] = (json.dumps(job_schema(KINDS), indent=1) + "\n").encode()
    for path, content in files.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != content):
            raise InputError(
                f"{path}: exists and differs from the example, so nothing was written. Choose another DIR."
            )
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    click.echo(
        f"Wrote {len(files)} files. Try: fdepth-dask submit "
        f"{command_line([str(directory / 'jobs' / 'phoneme.yaml')])}"
    )
