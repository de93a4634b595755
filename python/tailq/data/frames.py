"""Tables whose cells have types: data frames, Parquet files and workbooks.

Their cells are written out as text, so that every option and spelling means what it does in CSV.
"""

import csv
import importlib
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np

from ..support import extras
from ..support.checks import shown
from .cells import Cells, packed, width_for
from .sources import Source, over_limit
from .table import SAMPLE_ROWS, Block, Table
from .text import MOST_LINES, Text, plain

_BLOCK_ROWS = 2**16

Batches = Callable[[Sequence[int]], Iterator[list[Any]]]


class FrameTable(Table):
    """`batches(indices)` gives those columns, some rows at a time."""

    header_line, has_typed_numbers = 0, True

    def __init__(self, name: str, form: str, names: list[Any], rows: int, batches: Batches) -> None:
        self.place, self.form, self._batches = f"{name}, row", form, batches
        self.names = [" ".join(str(each).split()) for each in names]
        if rows > MOST_LINES:
            raise over_limit(name, f"{MOST_LINES:,} rows")
        if not (rows and names):
            raise ValueError(f"{name} is empty: pass one with a row for each job")
        head = [_texts(_part(each, 0, SAMPLE_ROWS)) for each in next(batches(range(len(names))))]
        self.sample = list(map(list, zip(*head, strict=True)))

    def blocks(self, values: Sequence[int], texts: Sequence[int]) -> Iterator[Block]:
        first = 0
        for columns in self._batches([*values, *texts]):
            lines: Any = np.arange(first, first := first + len(columns[0]), dtype=np.int32)
            cells = list(map(_cells, columns[: len(values)]))
            yield Block(lines, cells, list(map(_texts, columns[len(values) :])))


def is_frame(value: Any) -> bool:
    return isinstance(value, Mapping) or any(
        hasattr(type(value), n) for n in ("columns", "to_frame")
    )


def frame_table(frame: Any) -> FrameTable:
    """Of pandas, polars or Arrow, or a dict of columns. None of those libraries is imported."""
    if hasattr(type(frame), "to_frame"):
        frame = frame.to_frame()
    if hasattr(type(frame), "collect"):
        frame = frame.collect()
    if hasattr(frame, "iloc"):
        is_data = any(frame.index.names) or frame.index.dtype.kind == "M"
        frame = frame.reset_index(allow_duplicates=True) if is_data else frame
        names = list(frame.columns)
        columns = [frame.iloc[:, index] for index in range(len(names))]
    else:
        names = list(
            frame
            if isinstance(frame, Mapping)
            else getattr(frame, "column_names", None) or frame.columns
        )
        columns = [frame[name] for name in names]
    if (
        len(sizes := {len(column) if hasattr(column, "__len__") else -1 for column in columns}) > 1
        or -1 in sizes
    ):
        raise ValueError("the columns differ in length: pass a value for each job in each")
    rows = max(sizes, default=0)

    def batches(indices: Sequence[int]) -> Iterator[list[Any]]:
        for first in range(0, rows, _BLOCK_ROWS):
            yield [_part(columns[index], first, first + _BLOCK_ROWS) for index in indices]

    return FrameTable("the data frame", "a data frame", names, rows, batches)


def parquet_table(source: Source) -> FrameTable:
    parquet = extras.imported("pyarrow.parquet", "parquet", f"{source.name} is a Parquet file")
    with source.errors():
        file = parquet.ParquetFile(source.file)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        source.check_unpacked(sum(group.total_byte_size for group in groups))
        names = file.schema_arrow.empty_table().flatten().column_names

    def batches(indices: Sequence[int]) -> Iterator[list[Any]]:
        asked = [names[index] for index in indices]
        is_sample = isinstance(indices, range)
        with source.errors():
            for batch in file.iter_batches(
                SAMPLE_ROWS if is_sample else _BLOCK_ROWS, columns=list(dict.fromkeys(asked))
            ):
                table = importlib.import_module("pyarrow").table(batch).flatten()
                yield [table[name] for name in asked]

    return FrameTable(source.name, "Parquet", names, file.metadata.num_rows, batches)


def workbook_text(source: Source, sheet: str | int | None) -> Text:
    """As CSV, since a sheet may have a title above its table. A formula gives its stored value."""
    openpyxl = extras.imported("openpyxl", "excel", f"{source.name} is an Excel workbook")
    with source.errors():
        book = openpyxl.load_workbook(source.file, read_only=True, data_only=True)
        sheets = {each.title: each for each in book.worksheets}
        for each in sheets.values():
            each.reset_dimensions()  # writers often state them wrong
        filled = [name for name, each in sheets.items() if any(map(any, islice(each.values, 1000)))]
    if isinstance(sheet, int) and 0 <= sheet < len(sheets):
        sheet = list(sheets)[sheet]
    if sheet is None and len(filled) < 2:
        sheet = next(iter(filled or sheets), None)
    if not isinstance(sheet, str) or sheet not in sheets:
        problem = f"{len(filled)} sheets" if sheet is None else f"no sheet {shown(sheet)}"
        ways = " or ".join(f"sheet={name!r}" for name in filled[:12])
        raise ValueError(f"{source.name} has {problem}: pass {ways}")

    def pieces() -> Iterator[str]:
        rows = sheets[sheet].values
        while True:
            with source.errors():
                batch = [
                    [_text(cell).replace("\n", " ") for cell in row] for row in islice(rows, 2000)
                ]
            if not batch:
                return
            csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(batch)
            yield text.getvalue()

    return Text(source.name, pieces(), "row")


def _part(column: Any, first: int, last: int) -> Any:
    return getattr(column, "iloc", column)[first:last]


def _quickly(column: Any) -> Cells | None:
    """Where NumPy holds the very values, with no zone and no null made a float."""
    kind = getattr(column, "dtype", None) or getattr(column, "type", None)
    if kind is None or getattr(kind, "tz", None) or getattr(kind, "time_zone", None):
        return None
    values = np.asarray(column)
    if values.dtype.kind not in "iufmM" or (
        values.dtype.kind == "f" and "int" in str(kind).lower()
    ):
        return None
    if values.dtype.kind == "m":
        cells = np.char.add(values.astype("m8[ns]").view(np.int64).astype("S20"), b"ns")
    else:
        cells = values.astype("S40")
    cells[values != values] = b""
    return cells.astype(f"S{width_for(int(np.char.str_len(cells).max(initial=0)))}")


def _cells(column: Any) -> Cells:
    return packed(_texts(column)) if (cells := _quickly(column)) is None else cells


def _texts(column: Any) -> list[str]:
    if (cells := _quickly(column)) is not None:
        return [cell.decode() for cell in cells.tolist()]
    return list(map(_text, column.to_pylist() if hasattr(column, "to_pylist") else column))


def _text(value: Any) -> str:
    if value is None or (str(value) in ("nan", "NaT", "<NA>") and not isinstance(value, str)):
        return ""
    if isinstance(value, timedelta | np.timedelta64):
        whole = getattr(value, "value", None) or np.timedelta64(value, "ns").astype(np.int64)
        return f"{whole}ns"
    if isinstance(value, datetime) and value.tzinfo is None and value.time() == datetime.min.time():
        return value.date().isoformat()  # a workbook's dates are times, and may be joined to one
    return plain(str(value)).replace("\0", "\ufffd")
