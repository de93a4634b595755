"""Checks the model against the trace that it came from, beside every answer."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..distributions import MarkovArrivals
from ..methods import registry
from ..model import Queue
from ..query.station import Station
from ..traces import check_trace
from ..traces.result import as_text
from . import flags
from .report import Report
from .wording import in_flags
from .workload import Workload, one_service_law

DRAWN = "The service times are drawn at random from --service: only the arrivals are the trace's."
_SIMPLIFIED = (
    "The check takes equal servers, first in, first out, single jobs, and endless room and "
    "patience."
)
_MOST_WAITS = 5


def check_alone(args: Namespace, workload: Workload) -> Report:
    return _check(workload, Station(workload.queue).servers, args.wait, flags.options(args))


def add_check(report: Report, args: Namespace, workload: Workload) -> None:
    # The method and the precision are those of the answer; the check has its own.
    options = {k: v for k, v in flags.options(args).items() if k not in ("method", "rtol")}
    servers = Station(report.queue or workload.queue).servers
    try:
        check = _check(workload, servers, _waits_of_interest(args, report), options)
    except ValueError as error:
        verdict = f"CANNOT TELL whether the model fits: {in_flags(str(error))}"
        data = {"fits": False, "verdict": verdict, "warnings": []}
        check = Report(verdict, data, warnings=[verdict])
    report.text += f"\n\n{check.text}"
    report.data["check"] = check.data
    report.warnings += check.warnings


def _waits_of_interest(args: Namespace, report: Report) -> Any:
    if args.command == "wait-quantile":
        waits = np.ravel(report.result.value)
    elif args.command == "replay":
        waits = np.array(report.data["threshold"], dtype=float)
    elif args.command == "wait":
        waits = np.ravel(report.result.threshold)
    else:
        return getattr(args, "wait", None)
    waits = waits[np.isfinite(waits)]
    return waits if 0 < waits.size <= _MOST_WAITS else None


def _check(workload: Workload, servers: int, wait: Any, options: Any) -> Report:
    queue, trace = workload.queue, workload.trace
    assert trace
    plain = Queue(queue.arrival, one_service_law(queue), queue.servers)
    is_traces_own = not (trace.drawn or isinstance(queue.arrival, MarkovArrivals))
    is_traces_own &= not workload.is_trace_model
    model = None if is_traces_own else plain.replace(servers=servers)
    check = check_trace(
        trace.arrival_times, trace.service_times, servers, wait=wait, model=model, **options
    )
    simplified = not registry.REPLAY.takes(Station(queue).features)
    notes = [DRAWN] * trace.drawn + [_SIMPLIFIED] * simplified
    data = check.to_dict()
    data["notes"] = [*data["notes"], *notes]
    return Report(
        in_flags("\n".join([as_text(check, of_independent=not workload.is_trace_model), *notes])),
        data,
        warnings=[check.verdict] if check.warnings or not check.fits else [],
    )
