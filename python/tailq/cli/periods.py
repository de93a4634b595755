"""From --intervals to a queue whose load changes through the day."""

from argparse import Namespace

from .. import data
from ..data.intervals import IN_HOURS
from ..data.units import SECOND, unit_option
from ..distributions import Distribution, MarkovArrivals
from ..model import Queue
from ..support import notices
from . import flags
from .laws import is_inline
from .queues import NOT_IN_SECONDS, queue_options
from .services import law_of_a_file, service_sources
from .sources import FileColumn
from .values import Seconds, has_unit
from .wording import in_flags


def queue_of_report(args: Namespace) -> Queue:
    unused = flags.given(args, [flags.SCALE, *flags.BINS], "stamps", *flags.OF_A_TRACE)
    flags.refuse_unused(unused, "a report has no row for each job")
    options = flags.given(args, flags.REPORT) | flags.of_durations(args) | flags.of_a_clock(args)
    has_units = _has_units(args)
    if args.service:
        options["service"], has_own_unit = _one_service(args, options.pop("unit", None))
        has_units |= has_own_unit
    in_seconds = unit_option("time_unit", args.time_unit) in (None, SECOND)
    if has_units and not in_seconds:
        raise ValueError(NOT_IN_SECONDS)
    try:
        with notices.collecting() as caught:
            queue = data.read_intervals(args.intervals, **options)
    except (ValueError, TypeError) as error:
        raise ValueError(in_flags(str(error), of_a_report=True)) from None
    for text in caught:
        in_seconds &= not text.startswith(IN_HOURS)
        if has_units and not in_seconds:
            raise ValueError(
                "--service seems to be in hours, beside a time with its own unit: give it one too, "
                "like mean=15min, or pass --time-unit s"
            )
        notices.warn(in_flags(text, of_a_report=True))
    return queue.replace(**queue_options(args, queue, in_seconds=in_seconds))


def _one_service(args: Namespace, unit: str | None) -> tuple[Distribution, bool]:
    """And whether it is from a file that gives its unit."""
    source, *others = service_sources(args)
    if not isinstance(source, FileColumn) and unit and args.abandoned is None:
        flags.refuse_unused({"unit": unit}, "--service is a law; --time-unit sets the unit of that")
    if others or isinstance(source, MarkovArrivals):
        raise ValueError("a report has equal servers: give --service one law or file of durations")
    return law_of_a_file(args, source) if isinstance(source, FileColumn) else (source, False)


def _has_units(args: Namespace) -> bool:
    laws = filter(is_inline, filter(None, [*(args.service or []), getattr(args, "patience", None)]))
    texts = [*getattr(args, "thresholds", []), *(args.during or []), *laws]
    return any(map(has_unit, texts)) or any(isinstance(v, Seconds) for v in vars(args).values())
