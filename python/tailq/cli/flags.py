"""The flags that several subcommands share, and how each is read."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..model import ASSIGNMENTS, DISCIPLINES
from ..query.options import METHODS
from .values import batch, column, number, ratio
from .wording import flag_of


@dataclass(frozen=True)
class Flag:
    """`name` is that of the library's argument. A flag that is not given is None."""

    name: str
    help: str
    metavar: str | None = None
    read: Callable[[str], Any] = str
    choices: tuple[str, ...] | None = None
    required: bool = False

    def add_to(self, group: argparse._ActionsContainer) -> None:
        group.add_argument(
            flag_of(self.name),
            dest=self.name,
            action=Once,
            type=self._read,
            choices=self.choices,
            metavar=self.metavar,
            required=self.required,
            help=self.help.replace("%", "%%"),
        )

    def _read(self, text: str) -> Any:
        try:
            return self.read(text)
        except (ValueError, OverflowError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None


class Once(argparse.Action):
    """argparse would keep the last of two values and drop the first without a word."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            raise argparse.ArgumentError(self, "it is given twice")
        setattr(namespace, self.dest, values)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


QUEUE = (
    Flag("servers", "how many (1); or by interval, as 11/25/37 or plan.csv:servers", "N"),
    Flag("assignment", "which idle server a job takes (first)", choices=ASSIGNMENTS),
    Flag("waiting_room", "places to wait in, beside those in service (no limit)", "N", number),
    Flag("discipline", "the order of service, at one server (fifo)", choices=DISCIPLINES),
    Flag("arrival_batch", "jobs that each arrival brings: 3, or 1=0.8,4=0.2", "SIZE", batch),
    Flag("service_batch", "jobs that a server takes at once, in the same form", "SIZE", batch),
    Flag("patience", "how long a job waits before it leaves; deterministic:30 is a timeout", "LAW"),
    Flag(
        "abandoned",
        "fit --patience FILE:WAITS to a log, in which the calls that left have this value",
        "COLUMN=VALUE",
    ),
)
REPORT = (
    Flag("time_column", "the report's column of times, or date+time", "COLUMN", column),
    Flag("count_column", "its column of arrivals", "COLUMN", column),
    Flag("service_column", "its column of mean service times", "COLUMN", column),
    Flag("interval", "the length of an interval, if its times do not tell", "SECONDS", number),
    Flag("counts_per", "what a count is for: interval, or a unit like h", "UNIT"),
    Flag("missing", "closed: nothing arrives where it has no row", choices=("error", "closed")),
    Flag("time_unit", "the unit of the times that you give and get (s)", "UNIT"),
)
BINS = (
    Flag(
        "bin",
        "or bin the log of --arrival by time of day, in intervals this long",
        "SECONDS",
        number,
    ),
    Flag("period", "with --bin, the time after which the load repeats (86400)", "SECONDS", number),
)
OF_A_TRACE = ("states", "memory", "independent", "spread_ties", "data_range")
FIT = Flag("states", "fit Markov arrivals with this many states to the trace", "STATES", number)
MEMORY = Flag("memory", "of the trace model, in jobs (chosen from the data)", "JOBS", number)
SCALE = Flag(
    "service_scale",
    "multiply a file's service column, as by the seconds a token takes",
    "FACTOR",
    ratio,
)
UNIT = Flag("unit", "the unit of durations in files, like ms; they become seconds", "UNIT")
CLOCK = (
    Flag("epoch_unit", "the unit of timestamps that are numbers, like s or ms", "UNIT"),
    Flag("timezone", "the zone of timestamps that name none, like Europe/Paris", "ZONE"),
)
TEXT = (
    Flag("decimal", "the decimal mark: . or ,", "MARK"),
    Flag("encoding", "the text encoding, like cp1252", "NAME"),
)
OPTIONS = (
    Flag("method", "how to compute it (auto)", choices=METHODS),
    Flag(
        "rtol",
        "stop when the interval is within this share of the value (0.01; 0.05 for a trace)",
        "X",
        number,
    ),
    Flag("confidence", "the level of the interval (0.95)", "X", number),
    Flag("max_seconds", "then give what there is, as not converged (60)", "S", number),
    Flag("rng", "makes a simulation repeatable", "N", _seed),
    Flag("workers", "threads (all cores)", "N", number),
)


def given(args: argparse.Namespace, flags: Iterable[Flag], *others: str) -> dict[str, Any]:
    names = [*(flag.name for flag in flags), *others]
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def options(args: argparse.Namespace) -> Any:
    return given(args, OPTIONS, "progress")


def refuse_unused(values: dict[str, Any], reason: str) -> None:
    switches = {("dayfirst", False): "--monthfirst"}
    switches |= {(name, False): flag_of(f"no_{name}") for name in ("progress", "data_range")}
    if values:
        name, value = next(iter(values.items()))
        raise ValueError(f"{switches.get((name, value), flag_of(name))} has no effect: {reason}")
