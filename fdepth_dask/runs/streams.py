"""Output that nobody may be reading any more."""

import io
from contextlib import suppress
from typing import TextIO, cast


class _Forgiving(io.TextIOBase):
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError, ValueError):
            self._stream.flush()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding or "utf-8"


def forgiving(stream: TextIO | None) -> TextIO:
    """A stream that drops what cannot be written, as to a closed pipe or a lost terminal."""
    return cast(TextIO, _Forgiving(stream))
