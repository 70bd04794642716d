"""`--plugin`: the one way in which a command runs the user's own code."""

import importlib.util
import re
import sys
from collections.abc import Iterable
from importlib.machinery import SourceFileLoader
from pathlib import Path

import click

from fdepth_dask.errors import InputError

plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="FILE.py",
    help="Run this file first, to register your own generators, depths, classifiers or rules.",
)


def load_plugins(files: Iterable[str]) -> None:
    """Run each file as a module. It may import the files beside it, as a script may."""
    for file in dict.fromkeys(files):
        path = Path(file).expanduser()
        if not path.is_file():
            raise InputError(f"{file}: is no file, so it cannot be a --plugin. Check the path.")
        _run(path)


def _run(path: Path) -> None:
    from fdepth_dask.support.registering import fault_in_users_code

    # The prefix keeps a file such as random.py from taking the place of a library.
    name = "fdepth_plugin_" + re.sub(r"\W", "_", path.stem)
    spec = importlib.util.spec_from_loader(name, SourceFileLoader(name, str(path.resolve())))
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    sys.path.append(str(path.resolve().parent))
    try:
        # From the source each time: cached bytecode misses an edit within the same second.
        exec(compile(path.read_bytes(), path.resolve(), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path}: the plugin failed to load ({fault_in_users_code(error)}). Correct it; `python {path}` "
            "shows the details."
        ) from None
