"""Text in any encoding and with any line ends, as UTF-8 blocks of whole lines."""

import codecs
import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import ROUTINE, InputError, notify, trying
from fdepth_dask.io.files import explained, open_binary
from fdepth_dask.io.formats.encoding import encoding_of

HEAD_BYTES = 2**21
BLOCK_BYTES = 2**24
MAX_LINE_BYTES = 2**26


@dataclass(frozen=True)
class TextBlock:
    """Whole lines in UTF-8, and the number of the first."""

    content: bytes
    first_line: int

    def decoded(self, source: str) -> str:
        """The block's text. A fault names its line in `source`."""
        try:
            return self.content.decode()
        except UnicodeDecodeError as error:
            line = self.first_line + self.content.count(b"\n", 0, error.start)
            raise _undecodable(f"{source}, line {line}", "UTF-8") from None

    def note_open_end(self, source: str) -> None:
        """Note a last line without a line end, unless it is JCAMP-DX's own mark of the end."""
        if self.content.strip() and not (self.content.endswith(b"\n") or self.content.startswith(b"##END")):
            notify(
                f"{source}: has no final line end. If it was cut short, its last value may be incomplete.",
                severity=ROUTINE,
            )


def _undecodable(place: str, encoding: str) -> InputError:
    return InputError(
        f"{place}: is not {encoding} text, or is cut short. Set `encoding`, such as cp1252.",
        hints=trying("encoding", "cp1252"),
    )


def detect_encoding(source: str, given: str | None) -> str:
    """The given encoding by its usual name, or else the one that the file's start shows."""
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise InputError(f"{source}: unknown encoding '{given}'. Try utf-8, utf-16 or cp1252.") from None
        return codecs.lookup(given).name.removesuffix("-sig")
    with explained(source, "text"), open_binary(source) as file:
        return encoding_of(file.read(HEAD_BYTES), source)


def text_blocks(source: str, encoding: str) -> Generator[TextBlock, None, None]:
    """The first block is small, for a look at the layout. All lines end in LF or CR LF."""
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
    line, waiting, size = 1, b"", HEAD_BYTES
    with explained(source, "text"), open_binary(source) as file:
        while True:
            chunk = file.read(size)
            ended = not chunk
            try:
                chunk = chunk if decoder is None else decoder.decode(chunk, ended).encode()
            except UnicodeError:
                raise _undecodable(f"{source}, from line {line}", encoding) from None
            waiting += chunk
            if line == 1:
                waiting = waiting.removeprefix(codecs.BOM_UTF8)
            waiting = _without_lone_returns(waiting, ended)
            cut = len(waiting) if ended else _last_row_end(waiting)
            if len(waiting) - cut > MAX_LINE_BYTES:
                raise InputError(
                    f"{source}, line {line}: is longer than 64 MiB, the limit. Check the line ends."
                )
            # The first block needs a few rows, however long they are.
            if cut and (ended or line > 1 or len(waiting) > MAX_LINE_BYTES or waiting.count(b"\n") >= 8):
                block, waiting = waiting[:cut], waiting[cut:]
                yield TextBlock(block.removesuffix(b"\x1a"), line)
                line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                size = BLOCK_BYTES
            if ended:
                return


def _without_lone_returns(content: bytes, ended: bool) -> bytes:
    if b"\r" not in content:
        return content
    # A return at the very end may yet be followed by its line feed.
    return re.sub(rb"\r(?!\n)" if ended else rb"\r(?=[^\n])", b"\n", content)


def _last_row_end(content: bytes) -> int:
    """After the last line end outside quotes. The search is short, since a quote may be a stray one."""
    last = cut = content.rfind(b"\n") + 1
    quotes = content.count(b'"', 0, cut) if b'"' in content else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return cut
        earlier = content.rfind(b"\n", 0, cut - 1) + 1
        quotes -= content.count(b'"', earlier, cut)
        cut = earlier
    return last


def text_lines(
    source: str, encoding: str | None, comments: str | tuple[str, ...]
) -> Iterator[tuple[int, str]]:
    """Each line with its number, but for empty ones and those that start with a mark of `comments`."""
    for block in text_blocks(source, detect_encoding(source, encoding)):
        for number, line in enumerate(block.decoded(source).split("\n"), block.first_line):
            text = line.strip()
            if text and not text.startswith(comments):
                yield number, text
        block.note_open_end(source)
