"""From --service to a law: as written, from the durations in a file, or from a histogram."""

from argparse import Namespace

from ..data.doubts import names_a_span
from ..data.histograms import histogram_in, is_of_prometheus
from ..data.readers import durations_in
from ..distributions import Distribution, Empirical, MarkovArrivals
from ..numerics.arrays import Floats
from ..support import checks, notices
from . import flags
from .laws import Law, parse_law
from .sources import FileColumn, law_or_column
from .values import duration


def service_sources(args: Namespace) -> list[Law | FileColumn]:
    sources = [_recognised(args, law_or_column("--service", text)) for text in args.service]
    if not any(isinstance(source, FileColumn) and source.is_histogram for source in sources):
        flags.refuse_unused(flags.of_a_histogram(args), "--service names no histogram")
    return sources


def _recognised(args: Namespace, source: Law | FileColumn) -> Law | FileColumn:
    if isinstance(source, FileColumn) and source.name is None and not source.is_histogram:
        return source._replace(
            is_histogram=is_of_prometheus(source.path, **flags.of_any_file(args))
        )
    return source


def service_law(args: Namespace, source: Law | FileColumn, own: Floats | None) -> Distribution:
    """`own` are the durations in that column, if they have been read."""
    if isinstance(source, MarkovArrivals):
        raise ValueError("--service is a stream of arrivals: mmpp and markov are for --arrival")
    if not isinstance(source, FileColumn):
        return source
    return law_of_a_file(args, source)[0] if own is None else Empirical(own)


def is_between_times(source: Law | FileColumn) -> bool:
    """Like end-start. The flags of a clock then apply to it."""
    return isinstance(source, FileColumn) and names_a_span(str(source.name))


def law_of_a_file(args: Namespace, source: FileColumn) -> tuple[Distribution, bool]:
    """And whether it is known to be in seconds."""
    options = flags.of_durations(args)
    if is_between_times(source):
        options |= flags.given(args, flags.CLOCK, "dayfirst")
    if not source.is_histogram:
        values, in_seconds = durations_in(source.path, source.name, **options)
        return Empirical(values * scale(args)), in_seconds
    options |= flags.of_a_histogram(args)
    if args.beyond is not None:
        is_time = args.beyond[:1] in "0123456789." and "*" not in args.beyond
        options["beyond"] = duration(args.beyond) if is_time else parse_law("--beyond", args.beyond)
    law, in_seconds = histogram_in(source.path, source.name, **options)
    return law.scaled(scale(args)), in_seconds


def scale(args: Namespace) -> float:
    if args.service_scale is None:
        return 1.0
    if args.stamps == "end":
        notices.warn(
            "--stamps end takes off the service column before --service-scale: if the scale is "
            "what makes it a time, write that in the column, like FILE:0.001*tokens"
        )
    return checks.positive("--service-scale", args.service_scale)
