"""From the laws and files on the command line to a queue, and to the trace behind it."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import data, traces
from ..chains.clock import spread_ties, warn_of_flaws
from ..chains.trace import checked_trace
from ..data.readers import read_arrivals, read_gaps_and_services
from ..distributions import Distribution, Empirical, Mixture
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.station import Station
from ..support import notices, runtime
from . import flags, periods
from .classes import queue_of_classes
from .laws import Law
from .queues import queue_options
from .services import is_between_times, scale, service_law, service_sources
from .sources import FileColumn, file_column, law_or_column


@dataclass(frozen=True)
class Trace:
    """`drawn` says that the service times are random draws, and not the jobs' own."""

    arrival_times: Floats
    service_times: Floats
    drawn: bool


@dataclass(frozen=True)
class Workload:
    queue: Queue
    trace: Trace | None

    @property
    def is_trace_model(self) -> bool:
        return Station(self.queue).recorded is not None

    def drawn_independently(self) -> "Workload":
        assert self.trace
        gaps = Empirical(np.diff(self.trace.arrival_times))
        return Workload(self.queue.replace(arrival=gaps), self.trace)


def load(args: Namespace) -> Workload:
    if args.classes or args.class_column is not None or not args.service:
        flags.refuse_unused(flags.of_a_histogram(args), "--service names no histogram")
    if args.classes or args.class_column is not None:
        return Workload(queue_of_classes(args), None)
    flags.refuse_unused(flags.given(args, flags.CLASSES), "--class-column is not given")
    if args.intervals is not None:
        return Workload(periods.queue_of_report(args), None)
    flags.refuse_unused(flags.given(args, flags.REPORT), "--intervals names no report")
    if not args.service:
        raise ValueError("--service is missing: give a law, or a file of durations")
    if args.arrival_gaps is None:
        arrival = law_or_column("--arrival", args.arrival)
    elif (gaps := file_column(args.arrival_gaps)) is not None:
        arrival = gaps
    else:
        raise ValueError(f"--arrival-gaps is {args.arrival_gaps!r}: no such file")
    if isinstance(arrival, FileColumn) and arrival.is_histogram:
        raise ValueError("--arrival takes no histogram from a file: give a log, or a law")
    sources = service_sources(args)
    _refuse_unused_flags(args, arrival, sources)

    if args.bin is not None:
        return Workload(_binned(args, arrival, sources), None)
    flags.refuse_unused(flags.given(args, [], "period"), "--bin is not given")
    times, own = (
        _read_jobs(args, arrival, sources) if isinstance(arrival, FileColumn) else (None, None)
    )
    if times is None:
        return Workload(_of_laws(args, arrival, sources, None), None)
    times = _prepared(args, times)
    if own is not None and not args.independent and args.states is None:
        queue = Queue.from_trace(times, own, memory=args.memory)
        queue = queue.replace(**queue_options(args))
    else:
        queue = _of_laws(args, _arrival_law(args, times), sources, own)
    if (
        isinstance(arrival, FileColumn)
        and args.arrival_gaps is None
        and Station(queue).is_overloaded
    ):
        _warn_if_gaps(args, arrival)
    services = one_service_law(queue).sample(times.size, rng=args.rng) if own is None else own
    if not Station(queue).recorded:
        warn_of_flaws(checked_trace(times, services))
    return Workload(queue, Trace(times, services, drawn=own is None))


def _binned(args: Namespace, arrival: Law | FileColumn, sources: list[Law | FileColumn]) -> Queue:
    if not isinstance(arrival, FileColumn) or args.arrival_gaps is not None or len(sources) > 1:
        raise ValueError("--bin takes a log: give --arrival FILE[:COLUMN], and --service once")
    flags.refuse_unused(
        flags.given(args, [], *flags.OF_A_TRACE), "--bin makes the arrivals Poisson"
    )
    times, own = _read_jobs(args, arrival, sources)
    lengths = np.ones(times.size) if own is None else own
    queue = traces.bin_by_time_of_day(times, lengths, args.bin, **flags.given(args, [], "period"))
    if own is None:
        queue = queue.replace(service=service_law(args, sources[0], None))
    return queue.replace(**queue_options(args, queue))


def _prepared(args: Namespace, times: Floats) -> Floats:
    if args.rng is None:  # one seed repeats the draws, answer and check
        args.rng = runtime.seed_from(None)
    if how := args.spread_ties:
        times = spread_ties(times, how, rng=args.rng if how == "random" else None)
    if not times[-1] > times[0]:
        raise ValueError(
            "the trace has no two arrivals at different times, so it has no rate: pass a longer "
            "one, or a column with a finer clock"
        )
    return times


def _of_laws(
    args: Namespace, arrival: Any, sources: list[Law | FileColumn], own: Floats | None
) -> Queue:
    reason = "the trace model needs arrivals and services from one file, and no --fit-markov"
    unused = ["independent"] * (own is None or args.states is not None)
    flags.refuse_unused(flags.given(args, [flags.MEMORY], *unused), reason)
    services = [service_law(args, source, own) for source in sources]
    service = services if len(services) > 1 else services[0]
    return Queue(arrival, service, **queue_options(args))


def one_service_law(queue: Queue) -> Distribution:
    """For unequal servers, what a job meets while all are busy. It keeps their capacity."""
    station = Station(queue)
    if len(station.laws) == 1:
        return station.laws[0]
    starts = np.array([count / law.mean for law, count in station.groups.items()])
    return Mixture(station.laws, starts / starts.sum())


def _refuse_unused_flags(
    args: Namespace, arrival: Law | FileColumn, services: list[Law | FileColumn]
) -> None:
    if not isinstance(arrival, FileColumn) or args.arrival_gaps is not None:
        is_read = args.arrival_gaps is None and any(map(is_between_times, services))
        unused = flags.given(args, [flags.STAMPS]) if is_read else flags.of_a_clock(args)
        flags.refuse_unused(unused, "--arrival names no file of timestamps")
    if not isinstance(arrival, FileColumn):
        flags.refuse_unused(
            flags.given(args, [flags.FIT], "spread_ties", "data_range"),
            "the arrivals come from no file",
        )
    if not any(isinstance(service, FileColumn) for service in services):
        flags.refuse_unused(flags.given(args, [flags.SCALE]), "--service names no file")
        if args.arrival_gaps is None and args.abandoned is None:
            flags.refuse_unused(flags.given(args, [flags.UNIT]), "no file of durations is read")
        if not isinstance(arrival, FileColumn) and args.abandoned is None:
            flags.refuse_unused(flags.of_any_file(args), "no file is read")


def _read_jobs(
    args: Namespace, arrival: FileColumn, services: list[Law | FileColumn]
) -> tuple[Floats, Floats | None]:
    """Arrival times, and the jobs' own service times if they stand in the same rows."""
    service, (path, column, _) = services[0], arrival
    beside = None
    if len(services) == 1 and isinstance(service, FileColumn) and service.shares_rows_with(arrival):
        beside = service
    if args.arrival_gaps is not None:
        if beside is None:
            gaps = data.read_durations(path, column, **flags.of_durations(args))
            return np.insert(np.cumsum(gaps), 0, 0.0), None
        if beside.name == column:
            raise ValueError("--arrival-gaps and --service name the same column: write FILE:COLUMN")
        gaps, own = read_gaps_and_services(path, column, beside.name, **flags.of_durations(args))
        return np.cumsum(gaps), own * scale(args)  # a row's gap is the one before its job
    clock: dict[str, Any] = flags.of_a_clock(args) | {"from_midnight": args.bin is not None}
    if beside is None:
        return read_arrivals(path, column, **flags.of_any_file(args), **clock), None
    times, own = data.read_trace(path, column, beside.name, **flags.of_durations(args), **clock)
    return times, own * scale(args)


def _warn_if_gaps(args: Namespace, column: FileColumn) -> None:
    """Gaps pass for timestamps in no order, and then make a huge arrival rate."""
    try:
        with notices.collecting():
            values = data.read_durations(column.path, column.name, **flags.of_any_file(args))
    except ValueError:
        return
    if np.mean(np.diff(values) < 0) > 0.25 and values.min() < values.mean() / 2:
        notices.warn(
            "--arrival reads timestamps, and these numbers are in no order: if they are the times "
            "between arrivals, use --arrival-gaps",
        )


def _arrival_law(args: Namespace, times: Floats) -> Law:
    if (states := getattr(args, "states", None)) is not None:
        return traces.fit_markov_arrivals(times, states)
    return Empirical(np.diff(times))
