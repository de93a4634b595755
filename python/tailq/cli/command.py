"""What a subcommand is, and how it puts its question."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..results import Plan
from . import flags
from .during import during, with_labels
from .flags import Flag
from .report import Report, report_of
from .values import thresholds
from .workload import Workload


@dataclass(frozen=True)
class Command:
    """A subcommand.

    Attributes
    ----------
    question, run
        The library's function, which takes the queue, the thresholds and `own`; or else a
        function that makes the whole report.
    threshold
        What the help calls the positional thresholds, if there are any.
    without
        The shared flags that would have no effect here, and so are not offered.
    trace_rtol
        The default for the trace model, whose data say far less than 1%.
    """

    help: str
    example: str
    question: Callable[..., Any] | None = None
    run: Callable[[Namespace, Workload], Report] | None = None
    threshold: str | None = None
    own: tuple[Flag, ...] = ()
    without: tuple[str, ...] = ()
    plots: bool = False
    needs_trace: bool = False
    has_range: bool = True
    has_during: bool = False
    takes_report: bool = False
    trace_rtol: float = 0.05

    @property
    def has_classes(self) -> bool:
        return any(flag.name == "job_class" for flag in self.own)

    def answer(self, args: Namespace, workload: Workload) -> Report:
        if self.run:
            return self.run(args, workload)
        assert self.question
        asked = [thresholds(args.thresholds, whole=is_length(args))] if self.threshold else []
        own = flags.given(args, self.own) | during(args, workload.queue)
        result = self.question(workload.queue, *asked, **own, **self.options(args, workload))
        report = report_of(result, result.queue if isinstance(result, Plan) else workload.queue)
        report.text = with_labels(report.text, workload.queue)
        return report

    def options(self, args: Namespace, workload: Workload) -> Any:
        defaults = {"rtol": self.trace_rtol} if workload.is_trace_model else {}
        return (
            defaults | flags.options(args) | (data_range(args, workload) if self.has_range else {})
        )


def data_range(args: Namespace, workload: Workload) -> dict[str, Any]:
    if (trace := workload.trace) is None:
        return {}
    own = {} if workload.is_trace_model else {"trace": (trace.arrival_times, trace.service_times)}
    return own | {"data_range": args.data_range is not False}


def is_length(args: Namespace) -> bool:
    return "length" in (args.command, getattr(args, "of", None))
