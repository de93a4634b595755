"""A value with its interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..numerics.arrays import read_only, unwrapped
from ..support import checks
from . import notebook
from .data_support import DataSupport, beside, support_from, support_rows
from .plain_data import to_json

FORMAT = 1
_NUMERIC = ("threshold", "value", "log_value", "standard_error", "relative_error", "low", "high")
_LATER = ("data", "during")  # a stored result may lack these fields
_MOST_ROWS = 12  # of a curve; its ends are shown


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate:
    """A value and how far it can be trusted.

    For an array of thresholds the numeric fields are read-only arrays of the same shape, and each
    interval holds on its own, not jointly with the others.

    Attributes
    ----------
    quantity, threshold
        What was asked: ``"P(wait > {})"`` and the number that goes in its braces.
    value, log_value
        The estimate and its natural logarithm, which stays right where `value` underflows.
    standard_error, relative_error
        The second is the first over `value`, and also survives underflow.
    low, high, confidence
        The confidence interval and its level. An exact answer has errors of 0. An approximation
        claims no interval: its errors and limits are NaN.
    method
        The method that gave the answer.
    converged
        Whether every threshold reached `rtol`. If not, `note` says why.
    jobs, seconds
        Jobs simulated, warm-up included, and time on the clock.
    seed
        Pass it as `rng` to get the same result again. None where nothing was random.
    data
        For a model made from a trace, what that trace says of the answer. Otherwise None.
    during
        The start and end of the part of the period that was asked about, or None. For several
        parts it has a row for each, and they make the first axis of the numeric fields.
    """

    quantity: str
    threshold: Any
    value: Any
    log_value: Any
    standard_error: Any
    relative_error: Any
    low: Any
    high: Any
    confidence: float
    method: str
    converged: bool
    jobs: int
    seconds: float
    seed: int | None
    note: str = ""
    data: DataSupport | None = None
    during: Any = None

    def __post_init__(self) -> None:
        for name in (*_NUMERIC, "during"):
            if (values := getattr(self, name)) is not None:
                vars(self)[name] = unwrapped(read_only(np.array(values, dtype=float)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and self.to_dict() == other.to_dict()

    def __float__(self) -> float:
        if np.ndim(self.value):
            raise TypeError("this Estimate holds a whole curve: use its .value array")
        return float(self.value)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: NaN becomes None, and infinities become strings."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        numeric = {name: to_json(np.asarray(data[name]).tolist()) for name in (*_NUMERIC, "during")}
        return {"format": FORMAT} | data | numeric | {"data": to_json(self.data)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Estimate":
        """The inverse of `to_dict`, for the output of this and of every earlier release."""
        if not isinstance(data, Mapping):
            raise TypeError(f"data is {checks.shown(data)}: pass a dict, as json.loads gives")
        if data.get("format") != FORMAT:
            raise ValueError(
                f"data has format {data.get('format')!r} and this tailq reads format {FORMAT}: "
                "pass the output of Estimate.to_dict(), or upgrade tailq"
            )
        names = [field.name for field in fields(cls) if field.name not in _LATER]
        if missing := [name for name in names if name not in data]:
            raise ValueError(f"data lacks {', '.join(missing)}: pass all of Estimate.to_dict()")
        arguments = {name: data[name] for name in names}
        arguments |= {"data": support_from(data.get("data")), "during": data.get("during")}
        # NumPy reads None as NaN, and the strings as infinities.
        arguments.update({name: np.array(data[name], dtype=float) for name in _NUMERIC[1:]})
        return cls(**arguments)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return notebook.table([*_rows(self), *_data_rows(self)], notes=[_how(self), remark(self)])


def as_text(estimate: Estimate, most_rows: float = _MOST_ROWS) -> str:
    lines = [" ".join(row) for row in _rows(estimate, most_rows)]
    text = ("\n" if np.ndim(estimate.value) else "  ").join([*lines, f"({_how(estimate)})"])
    data = [f"  {name}: {row}" for name, row in _data_rows(estimate)]
    return "\n".join(filter(None, [text, *data, remark(estimate)]))


def _data_rows(estimate: Estimate) -> list[tuple[str, str]]:
    return support_rows(estimate.data, with_figures=not np.ndim(estimate.value))


def _how(estimate: Estimate) -> str:
    if estimate.seed is None:
        return estimate.method
    effort = f"{estimate.jobs:,} jobs, {estimate.seconds:.2g} s"
    return f"{estimate.method}, {100 * estimate.confidence:g}% confidence, {effort}"


def remark(estimate: Estimate) -> str:
    return "NOT CONVERGED: " * (not estimate.converged) + estimate.note


def _rows(estimate: Estimate, most: float = _MOST_ROWS) -> list[tuple[str, ...]]:
    indices = list(np.ndindex(np.shape(estimate.value)))

    def row(index: tuple[int, ...]) -> tuple[str, ...]:
        aside = beside(estimate.data, index) if index else ""
        return (*cells(estimate, index), *filter(None, [aside]))

    if len(indices) <= most:
        return list(map(row, indices))
    half = int(most) // 2
    return [*map(row, indices[:half]), ("...",), *map(row, indices[-half:])]


def line(estimate: Estimate, index: tuple[int, ...] = ()) -> str:
    return " ".join(filter(None, [*cells(estimate, index), beside(estimate.data, index)]))


def cells(estimate: Estimate, index: tuple[int, ...] = ()) -> tuple[str, str]:
    """What was asked, and the answer from its sign on."""

    def at(values: Any) -> float:
        return float(np.asarray(values)[index])

    label = estimate.quantity
    if estimate.threshold is not None:
        label = label.replace("{}", f"{at(estimate.threshold):.10g}")
    if estimate.during is not None:
        start, end = estimate.during[index[: estimate.during.ndim - 1]]
        label += f" during {start:.10g} to {end:.10g}"
    value, log_value, error = (
        at(estimate.value),
        at(estimate.log_value),
        at(estimate.relative_error),
    )
    if error == 0:
        return label, f"= {_scientific(value, log_value, 10)}"
    if math.isnan(at(estimate.standard_error)):
        sign = "<=" if estimate.method == "bound" else "~"
        return label, f"{sign} {_scientific(value, log_value, 4)}"
    shown = _scientific(value, log_value, 4 if error < 0.05 else 2)
    if not error < 0.25 or at(estimate.high) > 2 * value > 1e-300:
        high = max(at(estimate.high), 1e-300)  # one that underflows would claim a certain 0
        return label, f"= {shown}, between {at(estimate.low):.2g} and {high:.2g}"
    return label, f"= {shown} +- {100 * _relative_half_width(estimate, error, index):.2g}%"


def _relative_half_width(estimate: Estimate, error: float, index: tuple[int, ...]) -> float:
    """The wider side, as a known bound may cut the other short."""
    value, low, high = (np.asarray(x)[index] for x in (estimate.value, estimate.low, estimate.high))
    if value > 1e-300:
        return float(max(1 - low / value, high / value - 1))
    from scipy.special import ndtri

    return error * float(ndtri((1 + estimate.confidence) / 2))


def _scientific(value: float, log_value: float, digits: int) -> str:
    if not 700 < abs(log_value) < math.inf:
        return f"{value:.{digits}g}"
    exponent, rest = divmod(log_value / math.log(10), 1)
    mantissa, carry = f"{10**rest:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent) + int(carry)}"
