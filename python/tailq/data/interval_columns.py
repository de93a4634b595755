"""Which columns of an interval report hold the time, the count and the mean service time."""

import re
from collections.abc import Sequence

from ..support import notices
from .cells import Column
from .choosing import only_one
from .interval_times import WEEKDAYS, is_undated
from .table import Table
from .units import NANOSECONDS, SECOND, phrase_of, words_of

# Names are matched as their words, joined by spaces. The first pattern that fits a column wins.
_TIMES = (r"\b(start|begin|from)", r"\b(interval|period|slot|hour|time|timestamp|datetime|zeit)\b")
_COUNTS = (
    r"\b(offered|received|presented|incoming|inbound|arrivals?|arrived|nco)\b",
    r"\b(calls?|contacts|volume|requests|count|jobs|tickets|chats|emails|visits|patients"
    r"|customers|orders|forecast|demand|anrufe|rps|qps)\b|^(rate|lambda|n)\b",
)
_NOT_COUNTS = (
    r"aban|answered|handled|lost|missed|dropped|error|fail|agent|staff|level|percent|time\b"
    r"|duration|length|outbound|wait"
)
_SERVICES = (
    r"\baht\b|\bhandl(e|ing) time|\b(avg|average|mean) handl",
    r"\b(service|duration|latency|talk|att|length|processing|dauer|bearbeitungszeit)\b",
)
_NOT_SERVICES = r"\b(total|sum|max|longest|level|rate|wait|queue|interval|median|p\d+)\b"
_BESIDE_TALK = r"\b(acw|wrap|hold|after call)"
_DURATIONS = {"number", "clock", "duration"}


class Header:
    def __init__(self, table: Table) -> None:
        self._table, self.names = table, table.names
        self._words = [phrase_of(name.replace("%", " percent ")) for name in self.names]
        self._first = [*table.sample[0], *[""] * len(self.names)]

    def time(self) -> list[int]:
        """One column, or that of the day and that of the time."""
        kinds, columns = self._table.kinds, range(len(self.names))
        if dated := [i for i in columns if "date" in kinds[i]]:
            return self._best(_TIMES[:1], r"\bend\b", dated)[:1] or dated[:1]
        days = [i for i in columns if "day" in kinds[i] or self._is_weekday(self._first[i])]
        others = [i for i in columns if i not in days]
        named = self._best(_TIMES, "|".join([*_SERVICES, r"\b(end|per|avg|average)\b"]), others)
        clocks = [i for i in others if "number" not in kinds[i] and is_undated(self._first[i])]
        days.sort(key=lambda day: "day" not in kinds[day])
        clock = (named or [i for i in clocks if i <= len(days)])[:1]
        return [*days[:1], *clock] or [0]

    def named_counts(self, taken: Sequence[int]) -> list[int]:
        unless = "|".join([_NOT_COUNTS, _SERVICES[0]])
        return self._best(_COUNTS, unless, self._holding({"number"}, taken))

    def count(self, taken: Sequence[int]) -> int:
        numbers, found = self._holding({"number"}, taken), self.named_counts(taken)
        unknown = [i for i in numbers if not self._best(_SERVICES, "^$", [i])]
        free, what = self._holding(_DURATIONS, taken), "the counts of arrivals"
        return only_one(self._table, "count_column", what, found or unknown, free)

    def service(self, taken: Sequence[int], option: str) -> int:
        durations = self._holding(_DURATIONS, taken)
        found = self._best(_SERVICES, _NOT_SERVICES, durations)
        what = "the mean service time"
        index = only_one(self._table, "service_column", what, found, durations, option)
        beside = self._best([_BESIDE_TALK], "^$", durations)
        if beside and not self._best(_SERVICES[:1], "^$", [index]):
            notices.warn(
                f'"{self.names[index]}" is taken as the whole service time, without '
                f'"{self.names[beside[0]]}": for their sum, pass '
                f'service_column="{self.names[index]}+{self.names[beside[0]]}"'
            )
        return index

    @staticmethod
    def _is_weekday(cell: str) -> bool:
        return re.fullmatch(rf"({'|'.join(WEEKDAYS)})[a-z]*\.?", cell.strip().lower()) is not None

    def _holding(self, kinds: set[str], taken: Sequence[int]) -> list[int]:
        free = (i for i in range(len(self.names)) if i not in taken)
        has_names = any(self.names)
        return [
            i for i in free if self._table.kinds[i] & kinds and (self.names[i] or not has_names)
        ]

    def _best(self, patterns: Sequence[str], unless: str, among: Sequence[int]) -> list[int]:
        allowed = [i for i in among if not re.search(unless, self._words[i])]
        found = ([i for i in allowed if re.search(each, self._words[i])] for each in patterns)
        return next(filter(None, found), [])


def is_rate(column: Column) -> bool:
    return bool({"rate", "lambda"} & set(words_of(column.name)))


def seconds_counted_over(column: Column) -> float | None:
    """Where the name says so, like "calls per hour" or "req/s"."""
    name = phrase_of(column.name.replace("/", " per "))
    if re.search(r"\b(rps|qps)\b", name):
        return 1.0
    if "hourly" in name:
        return 3600.0
    for count, unit in re.findall(r"\bper (\d* ?)([a-z]+)\b", name):
        if unit in NANOSECONDS:
            return int(count or 1) * NANOSECONDS[unit] / SECOND
    return None
