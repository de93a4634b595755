"""Picks columns of a table, and collects their cells."""

import csv
import numbers
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat
from typing import TYPE_CHECKING

from ..support.checks import shown
from .cells import Column
from .layout import ONE_COLUMN, Kind, Layout, find_layout, name_key, split_lines
from .text import Text
from .units import NANOSECONDS, words_of

if TYPE_CHECKING:
    from _csv import Reader

_SUMMARY = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|average|mean")
_MOST_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Wanted:
    """A column, and what to look for if the user named none: kinds of cell, best first."""

    option: str
    choice: str | int | None
    what: str
    kinds: Sequence[set[Kind]]

    def __post_init__(self) -> None:
        is_position = isinstance(self.choice, numbers.Integral) and not isinstance(
            self.choice, bool
        )
        if not (is_position or isinstance(self.choice, str | None)):
            raise TypeError(
                f"{self.option} is {shown(self.choice)}: pass a name, or a number from 0"
            )


def without_summary(text: Text) -> Text:
    """Less a closing row of totals. Only where a row could be nothing else."""
    lines = text.lines
    last = next((i for i in reversed(range(len(lines))) if words_of(lines[i])), 0)
    first_cell = re.split(r"[,;\t|]|\s+\d", lines[last].lstrip(',;\t|" '))[0] if last else ""
    return (
        replace(text, lines=lines[:last])
        if _SUMMARY.fullmatch(" ".join(words_of(first_cell)))
        else text
    )


def read_columns(
    text: Text,
    wanted: Sequence[Wanted],
    decimal: str | None,
    least_width: int = 1,
    known: Sequence[str] = (),
) -> list[Column]:
    """`least_width` and the `known` names of other columns help to find the layout."""
    asked = [want.choice for want in wanted if want.choice is not None]
    least_width = max([least_width, len(wanted)] + [c + 1 for c in asked if not isinstance(c, str)])
    named = [*known, *(c for c in asked if isinstance(c, str))]
    layout = find_layout(text, named, least_width, decimal)
    names = (
        [" ".join(c.split()) for c in layout.header.cells] if layout.header else [""] * layout.width
    )
    body = _Body(text, layout, names)
    if next(body.rows(), None) is None:
        raise text.error(
            max(layout.body_line, 1),
            "no rows follow this header: pass a file with a row for each job",
        )

    chosen: dict[str, list[int]] = {}
    indices: list[int] = []
    for want in sorted(wanted, key=lambda want: want.choice is None):
        chosen[want.option] = _joined(names, want) or [_choose(body, want, set(indices))]
        indices += chosen[want.option]
    if len(set(indices)) < len(indices):
        raise ValueError(f"{' and '.join(chosen)}: the same column is chosen twice; pass two")
    interleaved = body.cells(indices)

    def column(parts: list[int]) -> Column:
        found = [interleaved[indices.index(part) :: len(indices)] for part in parts]
        cells = found[0] if len(found) == 1 else list(map(" ".join, zip(*found, strict=True)))
        name = "+".join(names[part] for part in parts)
        return Column(text.path, name, names, layout.delimiter, cells, body.line_of)

    return [column(chosen[want.option]) for want in wanted]


@dataclass(frozen=True)
class _Body:
    text: Text
    layout: Layout
    names: list[str]

    def _reader(self) -> "Reader":
        lines = islice(self.text.lines, self.layout.body_line, None)
        # Space after a closing quote is harmless, but a strict reader refuses it.
        return split_lines(map(str.rstrip, lines, repeat(" ")), self.layout.delimiter, strict=True)

    def _is_empty(self, row: list[str], reader: "Reader") -> bool:
        if "".join(row).strip():
            return False
        # A lone "" is how pandas writes a missing value.
        line = self.text.lines[self.layout.body_line + reader.line_num - 1]
        return self.layout.delimiter != ONE_COLUMN or '"' not in line

    def rows(self) -> Iterator[int]:
        """The line on which each row starts. Only errors need this, so it is not kept."""
        reader = self._reader()
        line = self.layout.body_line + 1
        try:
            for row in reader:
                if not self._is_empty(row, reader):
                    yield line
                line = self.layout.body_line + reader.line_num + 1
        except csv.Error:
            raise self.text.error(
                line,
                "a quotation mark in this row is not closed at the end of its cell: correct it",
            ) from None

    def line_of(self, row: int) -> int:
        return next(islice(self.rows(), row, None))

    def cells(self, indices: list[int]) -> list[str]:
        """Those of the given columns, row after row."""
        cells: list[str] = []
        width, first = self.layout.width, indices[0]
        used = [i for i in range(width) if self.names[i] or self.layout.kinds[i] or i in indices]
        least = max(used) + 1 if self.layout.header else width
        reader = self._reader()
        last: list[str] = []
        try:
            for row in reader:
                if len(row) != width or not row[first].strip():
                    if self._is_empty(row, reader):
                        continue
                    if len(row) < least or "".join(row[width:]).strip():
                        raise self._wrong_width(len(cells) // len(indices), len(row))
                for index in indices:
                    cells.append(row[index])
                last = row
        except csv.Error:
            list(self.rows())  # meets the same fault, and knows its line
            raise
        count = len(cells) // len(indices)
        if count > 1 and _SUMMARY.fullmatch(" ".join(words_of(last[0]))):
            raise self.text.error(
                self.line_of(count - 1), f"{last[0]!r} is a summary and not a job: remove the row"
            )
        return cells

    def _wrong_width(self, row: int, found: int) -> ValueError:
        fix = "fill it in" if found < self.layout.width else "quote cells that hold the delimiter"
        return self.text.error(
            self.line_of(row),
            f"the row has {found} cell{'s' * (found != 1)}, and the table has "
            f"{self.layout.width}: {fix}, or remove the row",
        )


def _joined(names: list[str], want: Wanted) -> list[int]:
    """The two columns of a choice like "date+time", if it is one."""
    if not isinstance(want.choice, str) or want.choice.count("+") != 1 or want.choice in names:
        return []
    found = [_named(names, part) for part in want.choice.split("+")]
    is_pair = all(len(indices) == 1 for indices in found) and {"date"} in want.kinds
    return [indices[0] for indices in found] if is_pair else []


def _choose(body: _Body, want: Wanted, taken: set[int]) -> int:
    layout, names, choice = body.layout, body.names, want.choice
    everything = range(layout.width)

    def refusal(problem: str, among: Sequence[int], first_way: str = "") -> ValueError:
        labels = [
            f'"{names[i][:60]}"' if names[i] and names.count(names[i]) == 1 else str(i)
            for i in among[: _MOST_NAMES_SHOWN + 1]
        ]
        ways = " or ".join(f"{want.option}={label}" for label in labels[:_MOST_NAMES_SHOWN])
        more = ", or another" if len(labels) > _MOST_NAMES_SHOWN else ""
        if isinstance(choice, str) and body.text.code_page_unknown:
            more += '; if the names look wrong, pass the code page, like encoding="cp1251"'
        line = (layout.header.first_line if layout.header else layout.body_line) + 1
        return body.text.error(line, f"{problem}: pass {first_way}{ways}{more}")

    if isinstance(choice, str):
        found = _named(names, choice)
        if len(found) > 1:
            raise refusal(f"{len(found)} columns are named {choice!r}", found)
        if not found:
            lack = "no column is" if layout.header else "there is no header, so no column is"
            raise refusal(f"{lack} named {choice!r}", everything)
        return found[0]
    if choice is not None:
        if choice not in everything:
            raise refusal(f"there is no column {choice}, counting from 0", everything)
        return int(choice)

    free = [i for i in everything if i not in taken]
    if not free:
        raise body.text.error(
            layout.body_line + 1, f"the only column is taken, and none is left for the {want.what}"
        )
    # A column with no name beside named ones is a row index, or follows a trailing delimiter.
    free = [i for i in free if names[i]] or free
    if len(free) == 1:
        return free[0]
    for kinds in want.kinds:
        found = [i for i in free if layout.kinds[i] & kinds]
        is_found = set(found)
        for day in found:
            if (
                "day" in layout.kinds[day]
                and names[day]
                and day + 1 in is_found
                and "clock" in layout.kinds[day + 1]
            ):
                pair = f'{want.option}="{names[day]}+{names[day + 1]}"'
                raise refusal(f"the {want.what} could span two columns", found, f"{pair} or ")
        if len(found) > 1:
            raise refusal(f"{len(found)} columns could hold the {want.what}", found)
        if found:
            return found[0]
    raise refusal(f"no column seems to hold {want.what}", free)


def _named(names: list[str], choice: str) -> list[int]:
    """The closest matches: exact, then in any case and spacing, then without the unit."""

    def without_unit(name: str) -> str:
        *words, last = words_of(name) or [""]
        return "".join(words) if words and last in NANOSECONDS else name

    key = name_key(choice)
    for keys, target in (
        (names, choice),
        (map(name_key, names), key),
        (map(without_unit, names), key),
    ):
        if found := [index for index, name in enumerate(keys) if name == target]:
            return found
    return []
