"""Telling the encoding of a text file."""

import codecs
import re
import unicodedata
from collections import Counter
from itertools import pairwise

from fdepth_dask.errors import ROUTINE, InputError, notify

# What spreadsheets and instruments write where they do not write UTF-8. Rarer encodings only win by chance.
_LEGACY_ENCODINGS = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866"),
    *("gb18030", "big5", "cp932", "euc_jis_2004", "cp949"),
)
# Western text has lone accents. Statistics only help with the longer runs of other scripts. In Shift JIS and
# Big5 the second byte of a character may be ASCII; the ranges leave out µ, ° and their like.
_FOREIGN_RUN = re.compile(rb"(?:[\x80-\xff][@-~]?){4}|(?:[\xa4-\xaf\xb4\xb6-\xc3][@-~\xa1-\xfe]){2}")
_WORD = re.compile(rb"[^\d,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*")
# Japanese mixes these with Chinese characters.
_KANA = ("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA")


def encoding_of(head: bytes, source: str) -> str:
    """The encoding of the text that starts with `head`."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head[:4096]:
        return _unmarked_utf16(head, source)
    # UTF-8 with a stray byte gets an error at its line, and not every accent garbled.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    strays = text.count("\ufffd") - head.count("\ufffd".encode())
    if not strays or len(re.findall("[\x80-\u017f]", text)) >= strays:
        return "utf-8"
    encoding = _legacy_encoding(head)
    notify(
        f"{source}: is not UTF-8, and was read as {encoding}. If ids or labels look wrong, set `encoding`.",
        severity=ROUTINE,
    )
    return encoding


def _unmarked_utf16(head: bytes, source: str) -> str:
    """Digits and separators have a zero in every other byte."""
    even, odd = head[::2].count(0) / len(head), head[1::2].count(0) / len(head)
    if max(even, odd) > 0.4 and min(even, odd) <= 0.01:
        return "utf-16-be" if even > odd else "utf-16-le"
    raise InputError(
        f"{source}: is not text, nor of another format that is read. Save the curves as .csv, .xlsx or "
        ".parquet."
    )


def _legacy_encoding(head: bytes) -> str:
    if _FOREIGN_RUN.search(head):
        import chardet

        words = b" ".join(dict.fromkeys(_WORD.findall(head[: 2**16])))
        guesses = chardet.detect_all(words, ignore_threshold=True, include_encodings=_LEGACY_ENCODINGS)
        encodings = [codecs.lookup(guess["encoding"]).name for guess in guesses if guess["encoding"]]
        # A few labels are too little for statistics alone, which only decide among the readable guesses.
        if encodings:
            return min(
                ["cp1252", *encodings], key=lambda encoding: _garbled_share(words.decode(encoding, "replace"))
            )
    return "mac_roman" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", head) else "cp1252"


def _garbled_share(text: str) -> float:
    """Roughly the share of a text's foreign characters that no real word would have where they stand."""
    text = re.sub("[°µ²³±·«»]", " ", text)
    scripts = Counter(_script(character) for character in text if not character.isascii())
    faults = scripts.total() - max((count for script, count in scripts.items() if script), default=0)
    for first, second in pairwise(text):
        capital_within_a_word = first.islower() and second.isupper() and not second.isascii()
        among_latin = first.isascii() and first.islower() and _script(second) not in ("LATIN", "")
        faults += capital_within_a_word or among_latin
    # Latin words have accents here and there, but not all along.
    faults += len("".join(re.findall("[\xc0-\u017f]{3,}", text)))
    return round(faults / max(1, scripts.total()), 1)


def _script(character: str) -> str:
    """Such as CYRILLIC or HANGUL. Empty for what is no part of a word, and for Korean's unused syllables."""
    script = unicodedata.name(character, "").partition(" ")[0]
    is_unused = script == "HANGUL" and len(character.encode("euc_kr", "replace")) > 2
    if is_unused or unicodedata.category(character)[0] not in "LM":
        return ""
    return "CJK" if script in _KANA else script
