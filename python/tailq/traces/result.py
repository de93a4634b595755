"""What a check of a trace reports."""

import math
from dataclasses import dataclass
from typing import Any

from ..results.records import record_to_dict


class _Record:
    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: NaN becomes None, and infinities become strings."""
        return record_to_dict(self)


@dataclass(frozen=True, kw_only=True)
class Level(_Record):
    """P(W > `wait`) in the replayed trace and in the model.

    Attributes
    ----------
    asked
        Whether the user gave this threshold.
    replayed, modelled
        The share of the trace's jobs, and the model's steady-state probability. A figure for which
        time ran out is NaN.
    low, high
        The least and the greatest share in the replays of traces from the model.
    visible
        Whether the trace or most of the model's traces have a wait this long.
    agrees
        False if `replayed` is more than 10% outside that range.
    """

    wait: float
    asked: bool
    replayed: float
    modelled: float
    low: float
    high: float
    visible: bool
    agrees: bool


@dataclass(frozen=True, kw_only=True)
class Dependence(_Record):
    """One test of independence.

    Attributes
    ----------
    kind, of
        "drift" or "correlation", and "gaps", "services" or "gaps and services".
    size, span
        For drift, the range of the means of stretches of `span` jobs, over the whole mean; NaN if
        the values hardly vary. For correlation, the rank correlations summed over `span` lags.
    p_value, found
        It is found if `p_value` is below 0.001 and `size` is large enough to matter.
    """

    kind: str
    of: str
    size: float
    span: int
    p_value: float
    found: bool

    @property
    def description(self) -> str:
        if self.kind == "drift":
            return (
                f"The {self.of} drift: their mean over {self.span:,} jobs at a time varies by "
                f"{self.size:.0%}"
            )
        lags = "of neighbours" if self.span == 1 else f"summed over {self.span} lags"
        return f"The {self.of} are correlated: the rank correlation {lags} is {self.size:.2f}"


@dataclass(frozen=True, kw_only=True)
class Sensitivity(_Record):
    """The independent model without the `dropped` largest "gaps" or "services".

    `tails` holds P(W > wait) for each threshold asked; it is empty if nothing but zeros is left.
    """

    of: str
    dropped: int
    decay_rate: float
    tails: tuple[float, ...]

    @property
    def description(self) -> str:
        what = (
            f"{self.dropped} largest {self.of}" if self.dropped > 1 else f"largest {self.of[:-1]}"
        )
        return f"Without the {what}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TraceCheck(_Record):
    """Whether a model fits a trace. Times are in the trace's unit, or seconds for datetimes.

    Attributes
    ----------
    fits, verdict
        True if the check ran in full and found nothing against the model, and the same in a line.
    warnings
        One sentence for each reason not to trust the model's answers. A model that fits can have
        some: its answer may hang on a few observations.
    notes
        What the check could not see.
    jobs, utilization
        Of the trace. `servers` is the number checked.
    wait
        The thresholds that were asked about, ascending.
    levels
        Replay against model, at those and at others that the trace can see.
    dependence
        The tests for drift and correlation.
    decay_rate, decay_low, decay_high, confidence, tails, sensitivity
        Of the trace's independent model, whichever model was judged: theta with its bootstrap
        interval, P(W > wait) for each threshold, and both without the largest observations. The
        interval covers sampling noise only, and holds only if the times are independent. Beside
        a trace model or a modulated one, the tails are NaN.
    converged, seed
        Whether all parts finished and reached `rtol`, and the `rng` that repeats the result.
    """

    fits: bool
    verdict: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    jobs: int
    servers: int
    utilization: float
    wait: tuple[float, ...]
    levels: tuple[Level, ...] = ()
    dependence: tuple[Dependence, ...] = ()
    decay_rate: float = math.nan
    decay_low: float = math.nan
    decay_high: float = math.nan
    confidence: float
    tails: tuple[float, ...] = ()
    sensitivity: tuple[Sensitivity, ...] = ()
    converged: bool = True
    seed: int

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TraceCheck) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return as_text(self)


def as_text(check: TraceCheck, of_independent: bool = True) -> str:
    """With or without the figures of the independent model."""
    servers = f"{check.servers:,} server" + "s" * (check.servers > 1)
    return "\n".join(
        [
            check.verdict,
            *(f"- {warning}" for warning in check.warnings),
            f"{check.jobs:,} jobs, {servers}, utilization {check.utilization:.3f}",
            *_table(check),
            *(_decay(check) if of_independent else []),
            *check.notes,
        ]
    )


def _table(check: TraceCheck) -> list[str]:
    rows = [f"{'':<16} {'replay':>9} {'model':>9}  range in the model's traces"]
    for level in check.levels:
        remark = "  DIFFERS" if not level.agrees else "" if level.visible else "  (not seen)"
        rows.append(
            f"{f'P(wait > {level.wait:g})':<16} {level.replayed:>9.3g} {level.modelled:>9.3g}"
            f"  {level.low:.2g} to {level.high:.2g}{remark}"
        )
    return rows if check.levels else []


def _decay(check: TraceCheck) -> list[str]:
    def tails(values: tuple[float, ...]) -> str:
        pairs = zip(check.wait, values, strict=False)
        return "".join(f", P(wait > {wait:g}) = {value:.2g}" for wait, value in pairs)

    if math.isnan(check.decay_rate):
        return []
    return [
        f"If times are independent: decay rate {check.decay_rate:.3g} "
        f"({100 * check.confidence:g}% bootstrap interval {check.decay_low:.3g} to "
        f"{check.decay_high:.3g}){tails(check.tails)}",
        *(
            f"  {case.description}: {case.decay_rate:.3g}{tails(case.tails)}"
            for case in check.sensitivity
        ),
    ]
