"""Units of time, as they are written in options, in cells and in the names of columns."""

import re
import unicodedata

from ..support.checks import shown
from .cells import Column

SECOND = 10**9
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND

_SPELLINGS = {
    1: "ns nsec nanos nanosecond nanoseconds",
    10**3: "us usec micros microsecond microseconds",
    10**6: "ms msec msecs millis millisecond milliseconds",
    SECOND: "s sec secs second seconds",
    MINUTE: "m min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
}
NANOSECONDS = {word: size for size, words in _SPELLINGS.items() for word in words.split()}
# At the end of a name these are as likely to mean something else: "start_hour", "length_m".
_UNSURE_IN_NAMES = {"m", "d", "second", "minute", "hour", "day"}


def unit_option(option: str, value: str | None) -> int | None:
    if value is None:
        return None
    if not isinstance(value, str) or value.lower() not in NANOSECONDS:
        raise ValueError(
            f'{option} is {shown(value)}: pass "ns", "us", "ms", "s", "min", "h" or "days"'
        )
    return NANOSECONDS[value.lower()]


def symbol_of(unit: int | None) -> str:
    return {MINUTE: "min", DAY: "days"}.get(unit or 0, _SPELLINGS.get(unit or 0, " ").split(" ")[0])


def words_of(name: str) -> list[str]:
    spaced = re.sub(
        r"(?:(?<=[a-z]{2})|(?<=[a-z]In))(?=[A-Z])", " ", unicodedata.normalize("NFKC", name)
    )
    return re.findall(r"[^\W_]+", spaced.casefold().replace("\u03bc", "u"))


def phrase_of(name: str) -> str:
    return " ".join(words_of(name))


def name_key(name: str) -> str:
    return "".join(words_of(name)) or name.strip()


def unit_in_name(column: Column, option: str) -> int | None:
    """The unit that ends a name like "latency_ms" or "Duration (min)", or that its tool gives."""
    if column.unit:
        return column.unit
    *before, last = words_of(column.name) or [""]
    if last in ("mm", "ss") and ":" in column.name:
        return SECOND if last == "ss" else MINUTE
    if last not in NANOSECONDS or last in _UNSURE_IN_NAMES or before[-1:] == ["per"]:
        return None
    if not before and len(last) == 1:
        return None
    if last == "min" and [*before, "max"] in map(words_of, column.other_names):
        raise column.error(
            0, f'could be in minutes, or be a minimum: pass {option}="min" or {option}="s"'
        )
    return NANOSECONDS[last]
