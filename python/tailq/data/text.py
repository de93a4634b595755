"""From the bytes of a file to its lines."""

import codecs
import os
import re
from dataclasses import dataclass
from typing import TypeAlias

from ..support.checks import printable, shown

FilePath: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 250_000_000
MOST_LINES = 10_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# What a Chinese or Japanese keyboard types for digits and their punctuation.
_FULL_WIDTH = {ord(character) + 0xFEE0: character for character in "0123456789.-/:"}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive: save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it",
    b"\xfd7zXZ": "compressed with xz: unpack it",
    b"PAR1\x15": "a Parquet file: load it with pandas or polars, and use the column itself",
}


@dataclass(frozen=True)
class Text:
    path: str
    lines: list[str]
    code_page_unknown: bool

    def error(self, line: int, message: str) -> ValueError:
        return ValueError(f"{self.path}, line {line}: {printable(message)}")


def read_text(path: FilePath, encoding: str | None) -> Text:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is {shown(path)}: pass the name of a file")
    name = printable(" ".join(os.fsdecode(path).splitlines()))
    with open(path, "rb") as file:
        # A pipe has no size, so the read is bounded too.
        too_large = os.fstat(file.fileno()).st_size > MOST_BYTES
        content = b"" if too_large else file.read(MOST_BYTES + 1)
    if too_large or len(content) > MOST_BYTES:
        raise _over_limit(name, f"{MOST_BYTES // 10**6} MB")
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise ValueError(f"{name} is {what}")

    text, code_page_unknown = _decode(name, content, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"{name}, line {line}: a zero byte, which text does not have: save the file as CSV, "
            'or name its encoding, like encoding="utf-16-le"'
        )
    if text.count("\n") > MOST_LINES:
        raise _over_limit(name, f"{MOST_LINES:,} lines")
    if not text.isascii() and re.search("[\uff10-\uff19]", text):
        text = text.translate(_FULL_WIDTH)
    return Text(name, text.split("\n"), code_page_unknown)


def _over_limit(name: str, limit: str) -> ValueError:
    return ValueError(
        f"{name} is over the limit of {limit}: split it, or load it with pandas or polars "
        "and use the column itself"
    )


def _decode(name: str, content: bytes, encoding: str | None) -> tuple[str, bool]:
    marked = next((c for mark, c in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if encoding is not None:
        codec = _codec(encoding)
        if marked and not marked.startswith(codec.removesuffix("-sig")):
            raise ValueError(
                f"{name} starts with the byte-order mark of {marked}: "
                f'leave out encoding="{encoding}"'
            )
    declared = marked or encoding or _unmarked_utf16(content)
    try:
        return content.decode(declared or "utf-8"), False
    except UnicodeDecodeError as error:
        if declared is None:
            # Code pages agree on digits and separators, so only names can come out wrong.
            return content.decode("cp1252", "replace"), True
        line = content[: error.start].decode(declared, "replace").count("\n") + 1
        raise ValueError(
            f"{name}, line {line}: the text is not valid {declared}: save the file again, "
            'or pass the right encoding, like encoding="cp1252"'
        ) from None


def _codec(encoding: str) -> str:
    try:
        "0".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise ValueError(
            f'encoding is {shown(encoding)}: pass a text encoding, like encoding="cp1252"'
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16 every other byte of a digit is zero."""
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
