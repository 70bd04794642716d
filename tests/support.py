"""Helpers that tests of several layers share."""

import subprocess
import sys
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[1]
SHARED_DATA = REPOSITORY.parent / "shared" / "data"
COMMAND = str(Path(sys.executable).with_name("fdepth-dask"))

needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the public data files are absent")


def command(*arguments, cwd=None, env=None, timeout=200):
    """Run the installed command as a user would."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True, timeout=timeout
    )
