"""The cells of one column, grouped by shape.

A cell's shape is its text with every digit made 0. A million cells have few shapes, so each shape
is matched by a regular expression once, and NumPy reads the digits at the places that it found.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ..numerics.arrays import Flags, Integers
from ..support.checks import printable

_LONGEST_CELL = 100  # no number or date is longer
_ZEROED = bytes.maketrans(b"123456789", b"000000000")
# One character for one, so that places in a shape are places in its cells.
_PLAIN = str.maketrans("\xa0\u202f\u2009\t\u2212\u2019\xb5\u03bc", "    -'uu")
_WRAPPING = " '\"="  # spreadsheets protect text as '12 or ="12"


def shape_of(cell: str) -> str:
    return _trimmed(cell.encode().translate(_ZEROED).decode())[0]


def _trimmed(zeroed: str) -> tuple[str, int]:
    """The shape proper, and where it starts."""
    plain = zeroed.translate(_PLAIN)
    start = len(plain) - len(plain.lstrip(_WRAPPING))
    if len(plain) - start > _LONGEST_CELL and len(plain.strip()) > _LONGEST_CELL:
        return "too long", 0
    # A trailing quote with no leading one could mean minutes or seconds.
    end = _WRAPPING if plain[:start].strip() else " "
    return plain[start:].rstrip(end).lower(), start


@dataclass(frozen=True)
class Group:
    """The cells that share a shape."""

    shape: str
    rows: Integers
    starts: Integers
    column_bytes: NDArray[np.uint8]

    def characters(self, places: Iterable[int]) -> NDArray[np.uint8]:
        """A row for each cell."""
        chosen = list(places)
        result = np.empty((self.rows.size, len(chosen)), np.uint8)
        for index, place in enumerate(chosen):
            result[:, index] = self.column_bytes[place:][self.starts]
        return result

    def integers(self, places: Iterable[int]) -> Integers:
        result = np.zeros(self.rows.size, np.int64)
        for place in places:
            result *= 10
            result += self.column_bytes[place:][self.starts] - ord("0")
        return result

    def subset(self, chosen: Flags) -> "Group":
        return Group(self.shape, self.rows[chosen], self.starts[chosen], self.column_bytes)


@dataclass(frozen=True)
class Column:
    path: str
    name: str
    other_names: list[str]
    delimiter: str
    cells: list[str]
    line_of: Callable[[int], int]

    def error(self, row: int | np.int64, problem: str) -> ValueError:
        cell = self.cells[row].strip()
        quoted = repr(cell if len(cell) <= 50 else cell[:47] + "...") if cell else "the empty cell"
        place = f' in column "{self.name}"' if self.name else ""
        message = printable(f"{quoted}{place} {problem}")
        return ValueError(f"{self.path}, line {self.line_of(int(row))}: {message}")

    def refuse_first(self, bad: Flags, problem: str) -> None:
        if bad.any():
            raise self.error(np.argmax(bad), problem)

    def groups(self) -> Iterator[Group]:
        """In order of first appearance, so that the first bad shape is the first bad cell."""
        joined = "\0".join(self.cells)
        codes: dict[bytes, int] = defaultdict(count().__next__)
        shapes = joined.encode(errors="replace").translate(_ZEROED).split(b"\0")
        code_of_row = np.fromiter(map(codes.__getitem__, shapes), np.int64, len(shapes))
        one_byte_each = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
        starts = np.insert(np.flatnonzero(one_byte_each == 0) + 1, 0, 0)
        order = np.argsort(code_of_row.astype(np.min_scalar_type(len(codes))), kind="stable")
        begin = 0
        for zeroed, end in zip(codes, np.cumsum(np.bincount(code_of_row)), strict=True):
            shape, offset = _trimmed(zeroed.decode())
            rows = order[begin:end]
            yield Group(shape, rows, starts[rows] + offset, one_byte_each)
            begin = end
