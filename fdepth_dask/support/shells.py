"""What differs between the shells of Unix and of Windows."""

import glob
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path


def command_line(words: Iterable[str]) -> str:
    """The words as this machine's shell takes them. cmd knows no single quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"[\w.:/\\=+-]+", word) else _in_double_quotes(word) for word in words
    )


def _in_double_quotes(word: str) -> str:
    # Backslashes before a quote would escape it.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def expanded(words: Sequence[str]) -> list[str]:
    """With patterns such as jobs/*.yaml filled in, which no shell of Windows does."""
    found = (sorted(glob.glob(word)) if not Path(word).exists() else [] for word in words)  # noqa: PTH207
    return [path for word, paths in zip(words, found, strict=True) for path in paths or [word]]
