"""The subcommands: for each, its own flags, its examples and the question that it puts."""

import math
from argparse import Namespace
from dataclasses import replace

from ..questions.asymptotics import asymptote
from ..questions.planning import max_arrival_rate, min_servers, min_waiting_room
from ..questions.quantiles import sojourn_quantile, wait_quantile
from ..questions.shares import abandon_probability, loss_probability, service_level
from ..questions.staffing import staffing
from ..questions.summary import summary
from ..questions.tails import (
    busy_period_tail,
    cycle_tail,
    length_tail,
    max_tail,
    sojourn_tail,
    wait_tail,
)
from ..questions.transient import passage_probability
from ..results.staffing import as_text
from . import flags, own_reports
from .checking import check_alone
from .classes import by_class
from .command import Command
from .flags import Flag
from .report import Report
from .values import duration, number, ratio
from .wording import in_flags
from .workload import Workload


def _staffing(args: Namespace, workload: Workload) -> Report:
    if args.csv == "-" and args.json:
        raise ValueError("--csv - and --json would both be printed: give --csv a file")
    own = flags.given(args, [*_TARGET, _SHRINKAGE])
    plan = staffing(workload.queue, **own, **flags.options(args))
    text = plan.to_csv().rstrip() if args.csv == "-" else as_text(plan, math.inf, in_flags)
    return Report(text, plan.to_dict(), plan.queue, plan)


_WHEN = (
    Flag("at", "at this time on the clock, in place of the steady state", "T", duration),
    Flag("initial", "with --at, the jobs there at time 0 (0)", "N", number),
)
_KIND = Flag(
    "kind",
    "with --patience: the time in line, that of served jobs, or that of one that would never leave",
    choices=("actual", "served", "offered"),
)
_CLASS = Flag("job_class", "with classes, ask about this one alone", "NAME")
_SHRINKAGE = Flag("shrinkage", "the share of paid time that is not on duty, like 0.3", "P", ratio)
_COUNT = Flag("count", "leave out or include those in service", choices=("waiting", "system"))
_SEEN_BY = Flag("seen_by", "the share of arrivals, or of time", choices=("arrival", "time"))
_OF = Flag("of", "the largest wait, or the most jobs waiting (wait)", choices=("wait", "length"))
_JOBS = Flag("jobs", "among this many jobs in a row", "K", number, required=True)
_TAIL = Flag("tail", "the share of jobs that may exceed it, like 1e-6", "P", ratio, required=True)
_LOSS = Flag("loss", "the share of jobs that may be lost, like 1e-6", "P", ratio, required=True)
_TARGET = (
    Flag("wait", "the limit on the wait", "W", duration),
    Flag("sojourn", "or the limit on wait and service together", "T", duration),
    replace(_TAIL, help="the share of jobs that may exceed it, abandon or be lost", required=False),
    replace(_LOSS, required=False),
    Flag("abandon", "the share of jobs that may abandon, like 0.02", "P", ratio),
    Flag("mean_wait", "the limit on the mean wait", "W", duration),
    Flag("occupancy", "the share of time that servers may be busy, like 0.85", "P", ratio),
)
_TARGET_BY_CLASS = (
    *(
        flag
        if flag.name in ("loss", "occupancy")
        else replace(flag, read=by_class(flag.read), help=f"{flag.help}; or a=X,b=Y by class")
        for flag in _TARGET
    ),
    _CLASS,
)
_NOT_IN_A_REPLAY = (
    "intervals",
    *(flag.name for flag in (*flags.QUEUE, *flags.REPORT, *flags.BINS) if flag.name != "servers"),
)

_MM1 = "--arrival exponential:rate=0.5 --service exponential:mean=1"
_CALLS = "--arrival exponential:rate=100/1800 --service exponential:mean=180"
_TRACE = "--arrival jobs.csv:time --service jobs.csv:seconds --servers 2"

COMMANDS = {
    "wait": Command(
        "how often a job waits longer than W",
        "18 --arrival uniform:0,1 --service uniform:0,2.4 --servers 3",
        wait_tail,
        threshold="W",
        own=(_KIND, _SEEN_BY, _CLASS, *_WHEN),
        has_during=True,
        plots=True,
    ),
    "sojourn": Command(
        "how often wait and service together take longer than T",
        f"10 20 {_MM1}",
        sojourn_tail,
        threshold="T",
        own=(_KIND, _CLASS),
        has_during=True,
        plots=True,
    ),
    "length": Command(
        "how often there are more than N jobs",
        f"0:10 --count system {_MM1}",
        length_tail,
        threshold="N",
        own=(_COUNT, _SEEN_BY, _CLASS, *_WHEN),
        has_during=True,
        plots=True,
    ),
    "loss": Command(
        "the share of jobs that find the waiting room full",
        f"--waiting-room 2 {_MM1}",
        loss_probability,
        has_during=True,
    ),
    "abandon": Command(
        "the share of jobs that leave the line unserved",
        f"--patience exponential:mean=300 {_CALLS} --servers 11",
        abandon_probability,
        own=(_CLASS, *_WHEN),
        has_during=True,
    ),
    "service-level": Command(
        "the share of jobs whose service begins within W",
        f"20 {_CALLS} --servers 14",
        service_level,
        threshold="W",
        own=(_CLASS, *_WHEN),
        has_during=True,
    ),
    "busy-period": Command(
        "how often one server's busy period lasts longer than T",
        f"150 {_MM1}",
        busy_period_tail,
        threshold="T",
        without=("servers", "assignment"),
        plots=True,
    ),
    "passage": Command(
        "the chance that more than N jobs wait at some moment up to time T",
        f"900 --length 30 {_MM1}",
        lambda queue, times, length, **more: passage_probability(queue, length, times, **more),
        threshold="T",
        own=(
            Flag("length", "the number of jobs waiting that is passed", "N", number, required=True),
            replace(_WHEN[1], help="the jobs there at time 0 (0)"),
        ),
        has_range=False,
    ),
    "cycle": Command(
        "how often the largest wait or length in a c-cycle exceeds X",
        f"20 --of length {_MM1}",
        cycle_tail,
        threshold="X",
        own=(_OF,),
        plots=True,
    ),
    "max": Command(
        "how often the largest wait or length among K jobs exceeds X",
        f"40 --jobs 1000 --rtol 0.1 {_MM1}",
        max_tail,
        threshold="X",
        own=(_JOBS, _OF),
        plots=True,
    ),
    "decay": Command(
        "the rates at which the tails fall",
        _MM1,
        run=own_reports.of_decay,
        own=(_CLASS,),
        without=("method", "rtol"),
    ),
    "asymptote": Command(
        "the decay rates and the constants before them", _MM1, asymptote, has_range=False
    ),
    "summary": Command(
        "utilization, the chance of waiting, and means",
        "--arrival exponential:rate=0.8 --service lognormal:mean=1,sd=0.5",
        summary,
        own=(_CLASS,),
        has_during=True,
    ),
    "wait-quantile": Command(
        "the wait that a given share of jobs exceeds",
        f"--tail 1e-9 {_MM1}",
        wait_quantile,
        own=(_TAIL, _KIND, _CLASS),
        has_during=True,
        plots=True,
    ),
    "sojourn-quantile": Command(
        "the sojourn time that a given share of jobs exceeds",
        f"--tail 1e-9 {_MM1}",
        sojourn_quantile,
        own=(_TAIL, _KIND, _CLASS),
        has_during=True,
        plots=True,
    ),
    "min-servers": Command(
        "the fewest servers that meet all targets given",
        f"--wait 20 --tail 0.2 {_CALLS}",
        min_servers,
        own=_TARGET_BY_CLASS,
        without=("servers", "assignment"),
        plots=True,
    ),
    "max-rate": Command(
        "the highest arrival rate that meets all targets given",
        f"--wait 20 --tail 0.2 {_CALLS} --servers 14",
        max_arrival_rate,
        own=_TARGET_BY_CLASS,
        trace_rtol=0.02,
        plots=True,
    ),
    "min-room": Command(
        "the fewest waiting places that meet a target for loss",
        f"--loss 1e-6 {_MM1}",
        min_waiting_room,
        own=(_LOSS,),
        without=("waiting_room",),
    ),
    "staffing": Command(
        "servers for each interval, to meet all targets given in every one",
        "report.csv --wait 20 --tail 0.2",
        run=_staffing,
        own=(*_TARGET, _SHRINKAGE),
        without=("servers", "assignment", "discipline", "service_batch"),
        plots=True,
        has_range=False,
        takes_report=True,
    ),
    "compete": Command(
        "servers side by side, against servers that compete for each job",
        "5 --arrival exponential:rate=1 --service erlang:2,mean=1 --servers 3",
        run=own_reports.of_competition,
        has_range=False,
        threshold="[W]",
    ),
    "replay": Command(
        "the waits that the jobs of a trace would have met",
        f"1 5 {_TRACE}",
        run=own_reports.of_replay,
        threshold="[W]",
        without=(*_NOT_IN_A_REPLAY, "method", "rtol"),
        plots=True,
        needs_trace=True,
        has_range=False,
    ),
    "check": Command(
        "whether the model fits a trace",
        _TRACE,
        run=check_alone,
        own=(Flag("wait", "compare model and replay at this wait", "W", duration),),
        without=_NOT_IN_A_REPLAY,
        needs_trace=True,
        has_range=False,
    ),
}
