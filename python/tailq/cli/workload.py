"""From the laws and files on the command line to a queue, and to the trace behind it."""

import os
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import data, traces
from ..chains.clock import spread_ties, warn_of_flaws
from ..chains.trace import checked_trace
from ..data.readers import read_arrivals
from ..distributions import Distribution, Empirical, MarkovArrivals, Mixture
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.station import Station
from ..support import checks, notices, runtime
from . import flags, periods
from .laws import Law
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
    sources = [law_or_column("--service", text) for text in args.service]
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
        queue = queue.replace(**periods.queue_options(args))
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
        queue = queue.replace(service=_service_law(args, sources[0], None))
    return queue.replace(**periods.queue_options(args, queue))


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
    services = [_service_law(args, source, own) for source in sources]
    service = services if len(services) > 1 else services[0]
    return Queue(arrival, service, **periods.queue_options(args))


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
        flags.refuse_unused(_clock(args), "--arrival names no file of timestamps")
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
            flags.refuse_unused(flags.given(args, flags.TEXT), "no file is read")


def _clock(args: Namespace) -> dict[str, Any]:
    return flags.given(args, flags.CLOCK, "dayfirst")


def _read_jobs(
    args: Namespace, arrival: FileColumn, services: list[Law | FileColumn]
) -> tuple[Floats, Floats | None]:
    """Arrival times, and the jobs' own service times if they stand in the same rows."""
    service, text = services[0], flags.given(args, flags.TEXT)
    (path, column), beside = arrival, None
    if len(services) == 1 and isinstance(service, FileColumn):
        beside = service if os.path.samefile(service.path, arrival.path) else None
    if args.arrival_gaps is not None:
        if beside and beside.name == arrival.name:
            raise ValueError("--arrival-gaps and --service name the same column: write FILE:COLUMN")
        # A row's gap is the one before its job.
        times = np.cumsum(data.read_durations(*arrival, unit=args.unit, **text))
        if beside is None:
            return np.insert(times, 0, 0.0), None
        return times, _durations(args, beside)
    options: dict[str, Any] = text | _clock(args) | {"from_midnight": args.bin is not None}
    if beside is None:
        return read_arrivals(path, column, **options), None
    times, durations = data.read_trace(path, column, beside.name, unit=args.unit, **options)
    return times, _scaled(args, durations)


def _warn_if_gaps(args: Namespace, column: FileColumn) -> None:
    """Gaps pass for timestamps in no order, and then make a huge arrival rate."""
    try:
        values = data.read_durations(*column, **flags.given(args, flags.TEXT))
    except ValueError:
        return
    if np.mean(np.diff(values) < 0) > 0.25 and values.min() < values.mean() / 2:
        notices.warn(
            "--arrival reads timestamps, and these numbers are in no order: if they are the times "
            "between arrivals, use --arrival-gaps",
        )


def _durations(args: Namespace, column: FileColumn) -> Floats:
    options = flags.given(args, [flags.UNIT, *flags.TEXT])
    return _scaled(args, data.read_durations(*column, **options))


def _scaled(args: Namespace, durations: Floats) -> Floats:
    if args.service_scale is None:
        return durations
    return durations * checks.positive("--service-scale", args.service_scale)


def _service_law(args: Namespace, source: Law | FileColumn, own: Floats | None) -> Distribution:
    if isinstance(source, MarkovArrivals):
        raise ValueError("--service is a stream of arrivals: mmpp and markov are for --arrival")
    if isinstance(source, FileColumn):
        return Empirical(_durations(args, source) if own is None else own)
    return source


def _arrival_law(args: Namespace, times: Floats) -> Law:
    if (states := getattr(args, "states", None)) is not None:
        return traces.fit_markov_arrivals(times, states)
    return Empirical(np.diff(times))
