"""Which columns a name, a position or a formula means, or which are meant if none is given."""

import numbers
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ..support.checks import shown
from .kinds import Kind
from .table import Table
from .tools import tool_of
from .units import NANOSECONDS, name_key, words_of

_MOST_NAMES_SHOWN = 12
_MOST_PIECES = 16  # of a formula
_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_TERM = re.compile(rf"(?:({_NUMBER})\s*\*)?(.+?)(?:([*/])\s*({_NUMBER}))?", re.DOTALL)


@dataclass(frozen=True)
class Term:
    """With no column, it is a constant."""

    index: int | None
    factor: float = 1.0


@dataclass(frozen=True)
class Wanted:
    """A column, and what to look for if the user named none: kinds of cell, best first."""

    option: str
    choice: str | int | None
    what: str
    kinds: Sequence[set[Kind]] = ()

    def __post_init__(self) -> None:
        is_position = isinstance(self.choice, numbers.Integral) and not isinstance(
            self.choice, bool
        )
        if not (is_position or isinstance(self.choice, str | None)):
            raise TypeError(
                f"{self.option} is {shown(self.choice)}: pass a name, or a number from 0"
            )


def durations(option: str, choice: str | int | None) -> Wanted:
    return Wanted(option, choice, "durations", [{"number", "clock", "duration"}])


def timestamps(option: str, choice: str | int | None, are_counts: bool = False) -> Wanted:
    if are_counts:
        return Wanted(option, choice, "timestamps", [{"number", "clock"}, {"date"}])
    return Wanted(option, choice, "timestamps", [{"date"}, {"day", "number", "clock"}])


def choose_all(table: Table, wanted: Sequence[Wanted]) -> list[list[Term]]:
    """Durations may be a weighted sum of columns, and timestamps a date and a time."""
    tool = tool_of(table.names)
    usual = {"durations": tool.services, "timestamps": tool.arrivals}
    choices = [
        next((each for each in usual.get(want.what, ()) if _meanings(table, each)), None)
        if want.choice is None
        else want.choice
        for want in wanted
    ]
    chosen: dict[int, list[Term]] = {}
    for place in sorted(range(len(wanted)), key=lambda place: choices[place] is None):
        taken = {term.index for terms in chosen.values() for term in terms}
        chosen[place] = _choose(table, wanted[place], choices[place], taken)
    found = [chosen[place] for place in range(len(wanted))]
    if len(set(map(tuple, found))) < len(found):
        options = " and ".join(want.option for want in wanted)
        raise ValueError(f"{options}: the same column is chosen twice; pass two")
    return found


def choose_one(table: Table, option: str, choice: str | int) -> int:
    (term,) = _choose(table, Wanted(option, choice, ""), choice, set())
    assert term.index is not None
    return term.index


def label_of(table: Table, index: int) -> str:
    """As it would be passed."""
    name = table.names[index]
    return f'"{name[:60]}"' if name and table.names.count(name) == 1 else str(index)


def only_one(
    table: Table,
    option: str,
    what: str,
    found: Sequence[int],
    otherwise: Sequence[int] | None = None,
    other_way: str = "",
) -> int:
    """The one column that was found. If there is none, the error offers those in `otherwise`."""
    if len(found) == 1:
        return found[0]
    among = found or (range(len(table.names)) if otherwise is None else otherwise)
    ways = [*(f"{option}={label_of(table, i)}" for i in among[:8]), *filter(None, [other_way])]
    problem = f"{len(found)} columns could" if found else "no column seems to"
    raise table.error(f"{problem} hold {what}: pass {' or '.join(ways) or 'a file that has one'}")


def _refusal(
    table: Table, want: Wanted, problem: str, among: Sequence[int], first_way: str = ""
) -> ValueError:
    labels = [label_of(table, index) for index in among[: _MOST_NAMES_SHOWN + 1]]
    forms = {"where": "where={{{}: ...}}"}
    ways = [forms.get(want.option, want.option + "={}").format(each) for each in labels]
    more = ", or another" if len(labels) > _MOST_NAMES_SHOWN else ""
    if isinstance(want.choice, str) and not (want.choice + "".join(table.names)).isascii():
        more += '; if the names look wrong, pass the code page, like encoding="cp1251"'
    return table.error(f"{problem}: pass {first_way}{' or '.join(ways[:_MOST_NAMES_SHOWN])}{more}")


def _choose(
    table: Table, want: Wanted, choice: str | int | None, taken: set[int | None]
) -> list[Term]:
    names, everything = table.names, range(len(table.names))
    if choice is None:
        return [Term(_likely(table, want, taken))]
    if not isinstance(choice, str):
        index = int(choice) if choice >= 0 else table.from_the_end(int(choice))
        if not 0 <= index < len(names):
            raise _refusal(table, want, f"there is no column {choice}, counting from 0", everything)
        return [Term(index)]
    found = named(names, choice)
    if len(found) > 1:
        raise _refusal(table, want, f"{len(found)} columns are named {choice[:60]!r}", found)
    formulas = _meanings(table, choice) if want.kinds else []
    if len(formulas) > 1:
        raise table.error(
            f"{choice[:60]!r} can be split into these columns in two ways: rename one"
        )
    if formulas and (want.what == "durations" or _is_join(formulas[0])):
        return formulas[0]
    if not found:
        lack = "no column is" if any(names) else "there is no header, so no column is"
        more = ", nor is it a sum like 0.5*a+b-c of those there" * bool(re.search("[+*]", choice))
        raise _refusal(table, want, f"{lack} named {choice[:60]!r}{more}", everything)
    return [Term(found[0])]


def _is_join(terms: list[Term]) -> bool:
    return len(terms) <= 2 and all(term.index is not None and term.factor == 1 for term in terms)


def _meanings(table: Table, choice: str) -> list[list[Term]]:
    """Up to two readings as a sum of columns. A name may hold + and -, and the very name wins."""
    if choice in table.names:
        return [[Term(table.names.index(choice))]]
    pieces = re.split(r"(?<!\d[eE])(?<=.)(?=[+-])", choice.strip())

    def sums(first: int) -> Iterator[list[Term]]:
        if first == len(pieces):
            yield []
        for last in range(first + 1, len(pieces) + 1):
            if (term := _term(table.names, "".join(pieces[first:last]))) is not None:
                yield from ([term, *rest] for rest in sums(last))

    if len(pieces) > _MOST_PIECES or len(choice) > 1000:
        return []
    found = [each for each in islice(sums(0), 64) if any(term.index is not None for term in each)]
    # "end-start" is not the column "End start" where it can be a difference.
    return sorted(found, key=len)[len(found) > 1 and len(min(found, key=len)) == 1 :][:2]


def _term(names: list[str], text: str) -> Term | None:
    sign = -1.0 if text.startswith("-") else 1.0
    text = text[text.startswith(("+", "-")) :].strip()
    if text in names:
        return Term(names.index(text), sign)
    if re.fullmatch(_NUMBER, text):
        return Term(None, sign * float(text))
    if (match := _TERM.fullmatch(text)) is None:
        return None
    before, name, operator, after = match.groups()
    if (
        re.search(r"[*+]", name) or name.count("(") != name.count(")")
    ) and name.strip() not in names:
        return None
    if len(found := named(names, name.strip())) != 1 or (operator == "/" and not float(after)):
        return None
    factor = float(after or 1) ** (-1 if operator == "/" else 1)
    return Term(found[0], sign * float(before or 1) * factor)


def _likely(table: Table, want: Wanted, taken: set[int | None]) -> int:
    names, kinds, other = table.names, table.kinds, tool_of(table.names).not_times
    free = [i for i, name in enumerate(names) if i not in taken and not re.fullmatch(other, name)]
    if not free and (lack := tool_of(names).lack):
        raise table.error(f"no column holds {want.what}: {lack}")
    if not free:
        raise table.error(f"the only column is taken, and none is left for the {want.what}")
    # A first or last column with no name beside named ones is a row index, or follows a delimiter.
    free = [i for i in free if names[i] or not table.delimiter] or free
    if len(free) == 1:
        return free[0]
    for sought in want.kinds:
        found = [i for i in free if kinds[i] & sought]
        is_found = set(found)
        for day in found:
            if (
                "day" in kinds[day]
                and names[day]
                and day + 1 in is_found
                and "clock" in kinds[day + 1]
            ):
                pair = f'{want.option}="{names[day]}+{names[day + 1]}" or '
                raise _refusal(table, want, f"the {want.what} could span two columns", found, pair)
        if len(found) > 1:
            raise _refusal(table, want, f"{len(found)} columns could hold the {want.what}", found)
        if found:
            return found[0]
    dated = [name for name, kind in zip(names, kinds, strict=True) if name and "date" in kind]
    span = f'{want.option}="{dated[-1]}-{dated[-2]}" or ' if len(dated) > 1 else ""
    raise _refusal(table, want, f"no column seems to hold {want.what}", free, span)


def named(names: list[str], choice: str) -> list[int]:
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
