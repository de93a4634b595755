"""What --plot draws, and whether it can be saved."""

import contextlib
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..errors import MethodError, UnstableQueueError
from ..plot import (
    plot_classes,
    plot_servers,
    plot_staffing,
    plot_tail,
    plot_trace,
    require_matplotlib,
)
from ..query.station import Station
from ..questions.tails import sojourn_tail, wait_tail
from ..results import Estimate, Plan, Staffing
from . import flags
from .command import Command, is_length
from .during import during
from .report import Report
from .values import spread
from .workload import Workload

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".webp", ".tif", ".tiff")
_SERVERS_RTOL = 0.25  # neighbours differ by far more
_CURVE_RTOL = 0.05  # no eye tells it from less on a log axis


def require_drawable(command: Command, args: Namespace) -> None:
    """Before the run, so that no result is lost."""
    if Path(args.plot).suffix.lower() not in _FORMATS:
        raise ValueError(f"--plot is {args.plot!r}: end the name with one of {', '.join(_FORMATS)}")
    if command.question and "occupancy" in args and args.wait is None and args.sojourn is None:
        raise ValueError("--plot draws the tail up to --wait or --sojourn: give one of them")
    if args.during == ["each"]:
        raise ValueError("--plot draws one tail: give --during one part, or use tailq staffing")
    require_matplotlib()


def save(command: Command, args: Namespace, report: Report, workload: Workload) -> None:
    """The tail; for a trace, its load and waits below that; and for a number of servers that was
    sought from a trace, the tail against it."""
    from matplotlib.figure import Figure

    if isinstance(report.result, Staffing):
        figure = Figure(figsize=(9, 6), dpi=150, layout="constrained")
        plot_staffing(report.result, axes=figure.subplots(2, height_ratios=[3, 2]))
        return figure.savefig(args.plot)
    trace, has_tail = workload.trace, args.command != "replay"
    by_servers = args.command == "min-servers" and trace is not None
    rows = [["tail", "servers" if by_servers else "tail"]] * has_tail
    rows += [["load", "load"], ["waits", "waits"]] * (trace is not None)
    heights = [4.5] * has_tail + [2.2, 2.2] * (trace is not None)
    figure = Figure(figsize=(11 if by_servers else 7, sum(heights)), dpi=150, layout="constrained")
    axes = figure.subplot_mosaic(cast(Any, rows), height_ratios=heights)
    queue = report.queue or workload.queue
    if queue.classes and args.job_class is None:
        question, points, options = _curve(command, args, report, workload)
        plot_classes(queue, points, question, ax=axes["tail"], **options)
    elif command.threshold and has_tail and not _is_point(report.result):
        _draw_tail(axes["tail"], report.result, args, report)
    elif has_tail:
        question, points, options = _curve(command, args, report, workload)
        _draw_tail(axes["tail"], question(queue, points, **options), args, report)
    if by_servers:
        name = "wait" if args.wait is not None else "sojourn"
        effort = {"rtol": _SERVERS_RTOL} | flags.options(args)
        limits = {name: getattr(args, name), "tail": args.tail}
        plot_servers(queue, **limits, ax=axes["servers"], **effort)
    if trace is not None:
        stretch = workload.queue.arrival_rate / queue.arrival_rate  # max-rate's is not as recorded
        times = trace.arrival_times * stretch
        plot_trace(
            times, trace.service_times, Station(queue).servers, axes=(axes["load"], axes["waits"])
        )
    return figure.savefig(args.plot)


def _draw_tail(ax: "Axes", curve: Estimate, args: Namespace, report: Report) -> None:
    if getattr(args, "at", None) is None:
        # Many queues have no known asymptote. A refusal draws nothing.
        with contextlib.suppress(MethodError, UnstableQueueError):
            effort: Any = {n: v for n, v in flags.options(args).items() if n != "method"}
            plot_tail(curve, ax=ax, label="model", asymptote=report.queue, **effort)
    if not ax.has_data():
        plot_tail(curve, ax=ax, label="model")
    if (check := report.data.get("check")) and (check["warnings"] or not check["fits"]):
        ax.set_title(check["verdict"], color="firebrick", fontsize="small", parse_math=False)


def _is_point(result: Estimate) -> bool:
    return not np.ndim(result.threshold) and 0 < result.threshold < np.inf


def _curve(
    command: Command, args: Namespace, report: Report, workload: Workload
) -> tuple[Any, Any, Any]:
    """The question, thresholds and options of the tail from 0 up to the answer."""
    result, options = report.result, command.options(args, workload)
    options["rtol"] = args.rtol or _CURVE_RTOL * (2 if workload.is_trace_model else 1)
    options |= flags.given(args, [], "kind", "job_class") | during(args, workload.queue)
    if command.threshold:
        question, last = command.question, result.threshold
        options |= flags.given(args, command.own)
        if not _is_point(result):
            return question, last, options
    elif isinstance(result, Plan):
        timed = "wait" if args.wait is not None else "sojourn"
        question = wait_tail if timed == "wait" else sojourn_tail
        last = max(each.threshold for n, each in result.estimates.items() if n.startswith(timed))
    else:
        question, last = sojourn_tail if "sojourn" in args.command else wait_tail, result.value
    return question, spread(0, np.ravel(last)[0], whole=is_length(args)), options
