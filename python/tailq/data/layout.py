"""How a table is laid out, judged from its first rows: delimiter, title, header."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Literal, NamedTuple

from .cells import shape_of
from .dates import match_date
from .durations import terms_of
from .numerals import is_numeral
from .text import Text
from .units import NANOSECONDS, words_of

if TYPE_CHECKING:
    from _csv import Reader

Kind = Literal["number", "clock", "duration", "date"]

ONE_COLUMN = "\0"  # a delimiter that no text has
_SAMPLE_ROWS = 200
_MISSING = re.compile(r"#(?:n/a|[a-z/0]+[!?])|-?inf(?:inity)?|n/?a[nt]?|<na>|null|none|missing|\W*")
_COMMENT = re.compile(r"\s*#(?:[ #]|$)")
_NAME_FOR_TIME = re.compile(
    "time(?!d? ?out)|date|dur|laten|serv|arriv|start|wait|elaps|gap|length|handl|value|dauer|zeit"
)
_SPACE_BEFORE_TIME = re.compile(
    r"\t(?=\d\d?:\d\d)(?<=[-/.]\d\d\t)|\t(?=\d\d?:\d\d)(?<=[-/.]\d{4}\t)"
)


class Row(NamedTuple):
    first_line: int  # from 0
    next_line: int
    cells: list[str]
    kinds: list[Kind | None]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: Row | None
    body_line: int  # from 0
    width: int
    kinds: list[set[Kind]]  # those seen in each column


def kind_of(cell: str) -> Kind | None:
    return _kind_of_shape(shape_of(cell)) if len(cell) < 1000 else None


@lru_cache(maxsize=1024)
def _kind_of_shape(shape: str) -> Kind | None:
    if "0" not in shape:
        return None
    if is_numeral(shape):
        return "number"
    if terms_of(shape):
        return "clock" if ":" in shape else "duration"
    return "date" if match_date(shape) else None


def name_key(name: str) -> str:
    return "".join(words_of(name)) or name.strip()


def split_lines(lines: Iterable[str], delimiter: str, *, strict: bool) -> "Reader":
    if delimiter == " ":
        lines, delimiter = map(_spaces_to_tabs, lines), "\t"
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _spaces_to_tabs(line: str) -> str:
    tabbed = "\t".join(line.split())
    return _SPACE_BEFORE_TIME.sub(" ", tabbed) if ":" in line else tabbed


def find_layout(text: Text, names: list[str], least_width: int, decimal: str | None) -> Layout:
    """`names` are those the caller asked for, which tell the header from a title."""
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', text.lines[0], re.IGNORECASE):
        delimiter = declared[1]
    else:
        delimiter = _find_delimiter(text, least_width, decimal)
    rows = _sample(text, delimiter)[1 if declared else 0 :]
    if not rows:
        raise ValueError(f"{text.path} is empty: pass a file with a row for each job")
    header, body = _find_header(text, rows, names)
    width = len(header.cells) if header else _usual_width(body)
    kinds = [{kind for row in body for kind in row.kinds[i : i + 1] if kind} for i in range(width)]
    return Layout(
        delimiter, header, (header.next_line if header else body[0].first_line), width, kinds
    )


def _sample(text: Text, delimiter: str) -> list[Row]:
    def rows() -> Iterator[Row]:
        reader = split_lines(text.lines, delimiter, strict=False)
        line = 0
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield Row(line, reader.line_num, cells, list(map(kind_of, cells)))
                line = reader.line_num
        except csv.Error:
            if not line:
                raise text.error(1, "the row is too long for a table: pass a CSV file") from None

    return list(islice(rows(), _SAMPLE_ROWS))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if any(row.kinds))
    return widths.most_common(1)[0][0] if widths else len(rows[-1].cells)


class _Fit(NamedTuple):
    """How well a delimiter explains the sample."""

    rows_with_values: int
    header_agrees: bool
    has_header: bool
    first: Row | None


def _fit(text: Text, delimiter: str) -> _Fit:
    rows = _sample(text, delimiter)
    if delimiter == ONE_COLUMN:
        # Without this, "1","2" would pass for 1,"2" and then for one value.
        found = [row for row in rows if any(row.kinds) and '","' not in text.lines[row.first_line]]
    else:
        found = [row for row in rows if any(row.kinds) and len(row.cells) > 1]
    if not found:
        return _Fit(0, False, False, None)
    above = [row for row in rows if row.first_line < found[0].first_line and not any(row.kinds)]
    agrees = bool(above) and len(above[-1].cells) == _usual_width(found)
    return _Fit(len(found), agrees, bool(above), found[0])


def _find_delimiter(text: Text, least_width: int, decimal: str | None) -> str:
    fits = {delimiter: _fit(text, delimiter) for delimiter in "\t;|,"}
    delimiter = max(fits, key=lambda mark: fits[mark][:2])
    # A comma is also found inside numbers, so another mark wins if the header bears it out.
    if delimiter == "," and not fits[","].header_agrees:
        delimiter = next((mark for mark in fits if fits[mark].header_agrees), ",")
    best, whole, spaced = fits[delimiter], _fit(text, ONE_COLUMN), _fit(text, " ")
    if spaced.rows_with_values > best.rows_with_values and not best.header_agrees:
        delimiter, best = " ", spaced
    if best.first is None:
        if whole.first is not None:
            return ONE_COLUMN
        last = next((line for line in reversed(text.lines) if line.strip()), "")
        return next((mark for mark in fits if mark in last), ONE_COLUMN)
    if whole.first is None or (best.header_agrees and delimiter not in ", "):
        return delimiter
    if best.rows_with_values != whole.rows_with_values:
        is_table = best.rows_with_values > whole.rows_with_values
        if delimiter == "," and not best.header_agrees and whole.has_header:
            is_table = best.rows_with_values > 2 * whole.rows_with_values
        return delimiter if is_table or (best.header_agrees and delimiter == ",") else ONE_COLUMN

    # Every line is one value, like 1,5 or 1 500, and also a row of several.
    if least_width > 1 or delimiter not in ", ":
        return delimiter
    line = text.lines[best.first.first_line].strip()
    if delimiter == " ":
        if decimal is None and set(best.first.kinds) == {"number"}:
            raise text.error(
                best.first.first_line + 1,
                f'{line!r} could be one number or several: pass decimal="." or decimal="," '
                "for one, or put commas between the columns",
            )
        return ONE_COLUMN
    if decimal == "," or not all(best.first.kinds) or (", " in line and kind_of(line) == "date"):
        return ONE_COLUMN
    if best.has_header:
        return "," if best.header_agrees else ONE_COLUMN
    if decimal is None:
        raise text.error(
            best.first.first_line + 1,
            f'{line!r} could be one value or two columns: pass decimal="," for a decimal comma, '
            'or decimal="." and column=0 for the first column',
        )
    return ","


def _find_header(text: Text, rows: list[Row], names: list[str]) -> tuple[Row | None, list[Row]]:
    """The header and the rows below it. A row that could be a job is never taken for a title."""
    width = _usual_width(rows)
    full = [row for row in rows if len(row.cells) == width and any(row.kinds)]
    usual = [Counter(row.kinds[i] for row in full).most_common(1) for i in range(width)]
    value_columns = {i: top[0][0] for i, top in enumerate(usual) if top and top[0][0]}

    def is_job(row: Row) -> bool:
        if _COMMENT.match(row.cells[0]) and not all(
            row.kinds[i : i + 1] != [None] for i in value_columns
        ):
            return False
        return any(row.kinds[i] for i in value_columns if i < len(row.kinds))

    def is_whole_job(row: Row) -> bool:
        return is_job(row) and all(row.kinds[i : i + 1] == [k] for i, k in value_columns.items())

    keys = set(map(name_key, names))
    named = [i for i, row in enumerate(rows) if keys and keys <= set(map(name_key, row.cells))]
    for index in named:
        row = rows[index]
        below_a_job = any(map(is_whole_job, rows[:index]))
        after_a_gap = index > 0 and rows[index - 1].next_line < row.first_line
        if (
            len(row.cells) >= min(width, 2)
            and not is_whole_job(row)
            and (after_a_gap or not below_a_job)
        ):
            if index + 1 in named:  # a title that repeats the name
                continue
            return row, rows[index + 1 :]

    def could_be_header(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell.strip()]
        over_values = [cell for i in value_columns or [0] for cell in row.cells[i : i + 1]]
        return (
            not is_job(row)
            and len(filled) >= min(max(len(value_columns), 2), width - (not row.cells[0].strip()))
            and not all(map(_is_spoiled_value, over_values))
        )

    end = next((i for i, row in enumerate(rows) if is_whole_job(row)), min(len(rows), 1))
    candidates = [i for i in range(end) if could_be_header(rows[i])]
    candidates = [i for i in candidates if not _COMMENT.match(rows[i].cells[0])] or candidates[-1:]
    if not candidates:
        jobs = (
            i
            for i, row in enumerate(rows)
            if is_job(row)
            or (
                len(row.cells) == width and _is_spoiled_value(row.cells[0]) and row.cells[0].strip()
            )
        )
        return None, rows[next(jobs, 0) :]
    last = rows[candidates[-1]]
    if len(candidates) > 1:
        above = rows[candidates[-2]]
        as_full = sum(map(bool, above.cells)) == sum(map(bool, last.cells))
        adjacent = above.next_line == last.first_line
        if as_full and (adjacent or _names_a_time(above)) and not _names_a_time(last):
            cell = last.cells[min(max(value_columns, default=0), len(last.cells) - 1)].strip()
            raise text.error(
                last.first_line + 1,
                f"{cell!r} could be a header under a title, or a bad cell: "
                f'pass column="{cell}" if it is the header, or else correct it',
            )
    return last, rows[candidates[-1] + 1 :]


def _is_spoiled_value(cell: str) -> bool:
    """Like N/A or 1.5x, which is a bad cell and not the name of a column."""
    lowered = cell.strip().lower()
    numeric = re.match(r"[-+.<>~]*\d", lowered) and not re.search(r"[^\W\d]{4}", lowered)
    return bool(numeric or _MISSING.fullmatch(lowered))


def _names_a_time(row: Row) -> bool:
    words = words_of(" ".join(row.cells))
    return any(_NAME_FOR_TIME.search(word) or word in NANOSECONDS for word in words)
