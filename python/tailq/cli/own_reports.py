"""The subcommands whose report is more than the result of one question."""

from argparse import Namespace

import numpy as np

from ..query.station import Station
from ..questions.asking import checked_thresholds
from ..questions.competition import compete, competition
from ..questions.rates import decay
from ..questions.replay import replay
from ..questions.tails import wait_tail
from ..results.plain_data import to_json
from ..theory.ties import recorded_tie
from . import flags
from .checking import DRAWN
from .command import data_range
from .report import Report, listing, text_of
from .values import thresholds
from .wording import in_flags
from .workload import Workload


def of_decay(args: Namespace, workload: Workload) -> Report:
    if workload.trace is None:
        flags.refuse_unused(flags.options(args), "decay simulates only to check a trace")
    resampling = data_range(args, workload)
    rates = decay(
        workload.queue,
        job_class=args.job_class,
        **resampling,
        rng=args.rng if resampling.get("data_range") else None,
    )
    return Report(listing(rates), rates.to_dict(), workload.queue)


def of_competition(args: Namespace, workload: Workload) -> Report:
    queue, options = workload.queue, flags.options(args)
    if not args.thresholds:
        unused = options if workload.trace is None else flags.given(args, [], "method", "rtol")
        flags.refuse_unused(unused, "without a wait W, nothing is estimated")
    comparison = competition(queue)
    report = Report(listing(comparison), comparison.to_dict(), queue)
    if args.thresholds:
        waits = checked_thresholds("w", thresholds(args.thresholds))
        for name, rival in (("pooled", queue), ("competing", compete(queue))):
            grows = Station(rival).is_overloaded and rival.waiting_room is None
            tail = None if grows else wait_tail(rival, waits, **options)
            text = in_flags(text_of(tail)) if tail else f"unstable at load {rival.utilization:.3g}"
            report.text += f"\n\n{name}:\n{text}"
            report.data[f"{name}_tail"] = to_json(tail)
    return report


def of_replay(args: Namespace, workload: Workload) -> Report:
    trace, servers = workload.trace, Station(workload.queue).servers
    assert trace
    asked = np.ravel(
        checked_thresholds("w", thresholds(args.thresholds)) if args.thresholds else []
    )
    waits = np.sort(replay(trace.arrival_times, trace.service_times, servers).waits)
    tie = recorded_tie(trace.arrival_times, trace.service_times)
    counts = waits.size - waits.searchsorted(asked + tie, "right")
    figures = {
        "jobs": waits.size,
        "servers": servers,
        "wait_probability": float(np.mean(waits > 0)),
        "mean_wait": float(waits.mean()),
        "longest_wait": float(waits[-1]),
    }
    rows = [f"{name.replace('_', ' ')} = {value:,.7g}" for name, value in figures.items()]
    rows += [
        f"share with wait > {wait:.10g} = {count / waits.size:.4g}  ({count:,} jobs)"
        for wait, count in zip(asked, counts, strict=True)
    ]
    tail = {
        "threshold": to_json(asked.tolist()),
        "count": counts.tolist(),
        "share": (counts / waits.size).tolist(),
        "service_drawn": trace.drawn,
    }
    return Report("\n".join(rows + [DRAWN] * trace.drawn), figures | tail, workload.queue)
