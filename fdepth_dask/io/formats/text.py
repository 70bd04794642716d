"""Text in any encoding and with any line ends, as UTF-8 blocks of whole lines."""

import codecs
import re
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.files import explained, open_binary

HEAD_BYTES = 2**21
BLOCK_BYTES = 2**24
MAX_LINE_BYTES = 2**26
_WIDE_ENCODINGS = [f"utf_{bits}{order}" for bits in (16, 32) for order in ("", "_be", "_le")]


@dataclass(frozen=True)
class TextBlock:
    content: bytes
    first_line: int

    def decoded(self, source: str) -> str:
        try:
            return self.content.decode()
        except UnicodeDecodeError as error:
            line = self.first_line + self.content.count(b"\n", 0, error.start)
            raise _undecodable(f"{source}, line {line}", "UTF-8") from None

    def note_open_end(self, source: str) -> None:
        """JCAMP-DX ends in a mark of its own."""
        if (
            not self.content.endswith(b"\n")
            and self.content.strip()
            and not self.content.startswith(b"##END")
        ):
            notify(f"{source}: has no final line end. If it was cut short, its last value may be incomplete.")


def _undecodable(place: str, encoding: str) -> InputError:
    return InputError(f"{place}: is not {encoding} text, or is cut short. Set `encoding`, such as cp1252.")


def detect_encoding(source: str, given: str | None) -> str:
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, UnicodeError):
            raise InputError(f"{source}: unknown encoding '{given}'. Try utf-8, utf-16 or cp1252.") from None
        return codecs.lookup(given).name.removesuffix("-sig")
    with explained(source, "text"), open_binary(source) as file:
        head = file.read(HEAD_BYTES)
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head[:4096]:
        for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
            if head[start::2].count(0) > 0.4 * len(head) and not head[1 - start :: 2].count(0) > 0.01 * len(
                head
            ):
                return encoding
        raise InputError(
            f"{source}: is not text, nor of another format that is read. Save the curves as .csv, .xlsx or "
            ".parquet."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # UTF-8 with a stray byte gets an error at its line, and not every accent garbled.
        lenient = head.decode(errors="replace")
        if len(re.findall("[\x80-\u017f]", lenient)) >= lenient.count("\ufffd"):
            return "utf-8"
        encoding = _legacy_encoding(head)
        notify(
            f"{source}: is not UTF-8, and was read as {encoding}. If ids or labels look wrong, set "
            "`encoding`."
        )
        return encoding
    return "utf-8"


def _legacy_encoding(head: bytes) -> str:
    # Western text has lone accents. Statistics only help with the longer runs of other scripts.
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        words = dict.fromkeys(re.findall(rb"[^\d,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", head[: 2**16]))
        if best := from_bytes(b" ".join(words), cp_exclusion=_WIDE_ENCODINGS).best():
            return best.encoding
    return "mac_roman" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", head) else "cp1252"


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
            if (line := line.strip()) and not line.startswith(comments):
                yield number, line
        block.note_open_end(source)
