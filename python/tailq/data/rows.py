"""Gathers the cells of the rows that count, and drops bad ones if that is asked for."""

import copy
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import TypeVar

import numpy as np

from ..numerics.arrays import Flags, Integers
from ..support import notices
from .cells import WORD, BadCellsError, Cells, Column, packed
from .filters import filters_of, metric_columns, refusal_of_mixed, refusal_of_none
from .options import Reading
from .table import Table
from .tools import tool_of
from .units import phrase_of

_Parsed = TypeVar("_Parsed")

_TOTAL = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|average|mean|aggregated")
_POINTED = re.compile(r"\d+\.\d+")
_MOST_LINES_NAMED = 5
_SKIP = ", or pass skip_bad=True"


class _Pile:
    """Cells that grow in place, where joining blocks at the end would need the memory twice."""

    def __init__(self) -> None:
        self._bytes, self._width = bytearray(), WORD

    def add(self, cells: Cells) -> None:
        if cells.itemsize > self._width:
            self._bytes = bytearray(self.cells().astype(cells.dtype).data)
            self._width = cells.itemsize
        self._bytes += cells.astype(f"S{self._width}", copy=False).view(np.uint8).data

    def cells(self) -> Cells:
        return np.frombuffer(self._bytes, f"S{self._width}")


class Rows:
    """The cells of the `values` columns, and the texts of the `labels` columns.

    A closing row of totals is a bad row, unless it is expected, as in a report.
    """

    def __init__(
        self,
        table: Table,
        reading: Reading,
        values: Iterable[int | None],
        labels: Sequence[int] = (),
        total_is_expected: bool = False,
    ) -> None:
        self.table, self.reading, self._tool = table, reading, tool_of(table.names)
        self.filtered = 0
        self._skipped: list[Integers] = []
        self._first_fault = ""
        indices = list(dict.fromkeys(index for index in values if index is not None))
        seen = (cell for index in indices for cell in table.seen(index))
        if (
            table.has_typed_numbers
            and reading.decimal == ","
            and any(map(_POINTED.fullmatch, seen))
        ):
            raise table.error(
                'the cells are numbers, and not text with a mark: leave out decimal=","'
            )
        faults = self._gather(indices, labels)
        if (total := self._total()) is not None:
            line, word = total
            is_there = faults.pop(line, None) is not None or line in self.lines[-1:]
            if line in self.lines[-1:]:
                self._keep(self.lines != line)
            if is_there and not total_is_expected:
                faults[line] = f"{word!r} is a summary and not a job: remove the row"
        if faults:
            first = table.error(faults[line := min(faults)], line)
            self._skip(np.array(list(faults)), str(first), everything=not self.lines.size)
        if not self.lines.size:
            raise table.error("no rows follow this header: pass a file with a row for each job")

    def _gather(self, values: list[int], labels: Sequence[int]) -> dict[int, str]:
        """Returns what is wrong with the lines that make no row."""
        table, filters = self.table, filters_of(self.table, self.reading)
        metrics = metric_columns(table, values, filters)
        texts = [*labels, *metrics]
        piles, lines, faults = [_Pile() for _ in values], [], dict[int, str]()
        words: list[list[str]] = [[] for _ in texts]
        known: dict[str, str] = {}  # so that equal texts are held once
        for block in table.blocks(values, [*texts, *(each.index for each in filters)]):
            kept = np.ones(block.lines.size, bool)
            for each, cells in zip(filters, block.texts[len(texts) :], strict=True):
                kept &= each.passes(cells)
            self.filtered += kept.size - int(kept.sum())
            chosen = kept if filters else slice(None)
            lines.append(block.lines[chosen])
            for pile, column in zip(piles, block.values, strict=True):
                pile.add(column[chosen])
            for own, cells in zip(words, block.texts, strict=False):
                own += (known.setdefault(cell, cell.strip()) for cell in compress(cells, kept))
            if self.reading.skip_bad or not faults:
                faults |= block.faults
        self.lines = np.concatenate([np.zeros(0, np.int32), *lines])
        self._cells = {index: pile.cells() for index, pile in zip(values, piles, strict=True)}
        self.labels = [np.array(own, object) for own in words[: len(labels)]]
        for index, own in zip(metrics, words[len(labels) :], strict=True):
            if len(names := dict.fromkeys(own)) > 1:
                raise refusal_of_mixed(table, index, names)
        if self.filtered and not self.lines.size:
            raise refusal_of_none(table, filters)
        return faults

    def _total(self) -> tuple[int, str] | None:
        if self.table.last_row is None or self.lines.size + self.filtered < 1:
            return None
        line, cells = self.table.last_row
        word = next((cell.strip() for cell in cells if cell.strip()), "")
        is_total = _TOTAL.fullmatch(phrase_of(re.split(r"\s+\d", word[:60])[0]))
        return (line, word) if is_total and line > self.lines[:1].min(initial=line) else None

    def column(self, *indices: int | None) -> Column:
        """Several are joined by a space, as a date and a time are."""
        table, known = self.table, [index for index in indices if index is not None]
        cells, name = self._cells[known[0]], "+".join(table.names[index] for index in known)
        for index in known[1:]:
            pairs = zip(cells.tolist(), self._cells[index].tolist(), strict=True)
            cells = packed(
                (a.strip() + b" " + b.strip()).decode(errors="replace") for a, b in pairs
            )
        unit = self._tool.unit_of(name)
        return Column(table.place, name, table.names, table.delimiter, cells, self.lines, unit)

    def taken(self, rows: Integers) -> "Rows":
        other = copy.copy(self)
        other._keep(rows)  # noqa: SLF001
        return other

    def _keep(self, kept: Flags | Integers) -> None:
        self.lines, self.labels = self.lines[kept], [each[kept] for each in self.labels]
        self._cells = {index: cells[kept] for index, cells in self._cells.items()}

    def parsed(self, parse: Callable[[], _Parsed]) -> _Parsed:
        """What `parse` makes of the rows, once none of them is bad."""
        while True:
            try:
                with notices.collecting() as caught:
                    result = parse()
                break
            except BadCellsError as error:
                kept = np.ones(self.lines.size, bool)
                kept[error.rows % kept.size] = False  # two columns may have been read as one
                self._skip(self.lines[~kept], str(error), everything=not kept.any())
            self._keep(kept)
        if self._skipped:
            lines, word = self.skipped, self.table.place.rpartition(", ")[2]
            named = ", ".join(map(str, lines[:_MOST_LINES_NAMED].tolist()))
            notices.warn(
                f"skipped {lines.size:,} bad row{'s' * (lines.size > 1)} of "
                f"{lines.size + self.lines.size:,} ({word}{'s' * (lines.size > 1)} {named}"
                f"{', ...' * (lines.size > _MOST_LINES_NAMED)}); {self._first_fault}"
            )
        for message in dict.fromkeys(caught):
            notices.warn(message)
        return result

    @property
    def skipped(self) -> Integers:
        return np.sort(np.concatenate([np.zeros(0, np.int32), *self._skipped]))

    def _skip(self, lines: Integers, fault: str, everything: bool) -> None:
        if everything or not self.reading.skip_bad:
            raise ValueError(fault + _SKIP * (not everything)) from None
        self._skipped.append(lines)
        self._first_fault = self._first_fault or fault.rpartition(": ")[0]
