"""What the text of a flag names: a law, a column of a file, or a file to write."""

import os
from argparse import Namespace
from typing import NamedTuple

from .laws import Law, is_inline, parse_law


class FileColumn(NamedTuple):
    path: str
    name: str | int | None


def law_or_column(flag: str, text: str) -> Law | FileColumn:
    if not is_inline(text):
        if column := file_column(text):
            return column
        _, suffix = os.path.splitext(text.partition(":")[0])
        if suffix[1:2].isalpha() or (os.sep in text and not text[0].isdigit() and ":" not in text):
            raise ValueError(f"{flag} is {text!r}: no such file")
    return parse_law(flag, text)


def file_column(text: str) -> FileColumn | None:
    """Both a path and a column's name may hold colons, so the longest path that exists wins."""
    ends = [len(text), *(at for at in reversed(range(len(text))) if text[at] == ":")]
    for end in ends:
        if os.path.exists(path := os.path.expanduser(text[:end])):
            name = text[end + 1 :]
            return FileColumn(path, int(name) if name.isdecimal() else name or None)
    return None


def require_writable(flag: str, path: str, args: Namespace) -> None:
    """Before the run, so that no result is lost. It leaves the file as it was."""
    existed = os.path.lexists(path)
    texts = [args.intervals, args.arrival, getattr(args, "patience", None), *(args.service or [])]
    inputs = filter(None, map(file_column, filter(None, texts)))
    if os.path.exists(path) and any(os.path.samefile(path, each.path) for each in inputs):
        raise ValueError(f"{flag} is {path!r}, which is read as input: name another file")
    try:
        with open(path, "ab"):
            pass
    except OSError as error:
        raise ValueError(f"{flag} is {path!r}, which cannot be written: {error.strerror}") from None
    if not existed:
        os.remove(path)
