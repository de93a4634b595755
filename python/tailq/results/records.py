"""Results that hold several figures."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from . import notebook
from .data_support import DataSupport, support_rows
from .estimate import Estimate, cells, line, remark
from .plain_data import to_json


class _Figures:
    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        return record_to_dict(self)

    def _repr_html_(self) -> str:
        return notebook.table(record_rows(self), heading=type(self).__name__, notes=_notes(self))


@dataclass(frozen=True, kw_only=True)
class Decay(_Figures):
    """How fast a queue's tails fall.

    Attributes
    ----------
    wait_rate
        theta: P(wait > w) falls like ``exp(-theta * w)``.
    length_ratio
        omega: P(length > n) falls like ``omega**n``.
    sojourn_rate
        The lesser of theta and the rate at which the service time's own tail falls.
    server_twists
        alpha, one for each server in the order given. They sum to theta.
    regime
        "exponential" where the characteristic equation has a root. "bounded" where waits have an
        upper limit: the rates are then inf and omega is 0. With a finite room it says so too: the
        figures are those of an unlimited one, and hold for lengths and losses well below the limit.
        "busy period" is the regime of the other disciplines, with any caveat after a colon;
        `server_twists` then holds the twist that makes the load 1, and an unknown omega is NaN.
        "boundary": a service law's transform ends before the equation has a root; theta is taken
        where it ends. "heavy": service is heavy-tailed, so the rates are 0.
    tail_index
        In the heavy regime, the a in ``P(wait > w) ~ w**-a``, where that holds and is known.
    heavy_traffic_rate
        For the other disciplines, what the rate tends to as the load nears 1.
    data
        For a model made from a trace, what that trace says of `wait_rate`.
    """

    wait_rate: float
    length_ratio: float
    sojourn_rate: float
    server_twists: tuple[float, ...]
    regime: str
    tail_index: float | None = None
    heavy_traffic_rate: float | None = None
    data: DataSupport | None = None

    def __repr__(self) -> str:
        twists = ", ".join(f"{twist:.7g}" for twist in self.server_twists[:6])
        twists += ", ..." * (len(self.server_twists) > 6)
        index = "" if self.tail_index is None else f", tail_index={self.tail_index:.7g}"
        data = "".join(f"\n  {name}: {text}" for name, text in support_rows(self.data))
        return (
            f"Decay(wait_rate={self.wait_rate:.7g}, length_ratio={self.length_ratio:.7g}, "
            f"sojourn_rate={self.sojourn_rate:.7g}, server_twists=({twists}), "
            f"regime={self.regime!r}{index}){data}"
        )


@dataclass(frozen=True, kw_only=True)
class FiniteTimeLaw(_Figures):
    """Asmussen and Thorisson's approximation for the number Q in a single-server system:

    ``P(Q(T) > N) ~ constant * delta**N * Phi((T - lambda_ * N) / (kappa * sqrt(N)))``

    A busy period that passes N does so after a nearly normal time, with the mean ``lambda_ * N``
    and the variance ``kappa**2 * N``.
    """

    constant: Estimate
    delta: float
    lambda_: float
    kappa: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Asymptote(Decay):
    """The decay, and the constants in front of it. Q is the number waiting that an arrival sees.

    Attributes
    ----------
    wait_constant, length_constant
        K in ``P(W > w) ~ K exp(-theta w)`` and in ``P(Q >= n) ~ K omega**n``.
    virtual_wait_constant
        The same for the wait at a random moment. None on a lattice.
    cycle_wait_constant, cycle_length_constant
        The same for the largest W and the largest Q of a c-cycle. NaN with `service_batch`.
    phase_laws
        For each server, the limiting law of its service phase given a long queue; the servers are
        independent in the limit. None for a server that is not phase-type.
    lattice_span
        None, unless all waits are multiples of this step. The wait tails are then staircases and
        no constant fits them everywhere; those given hold at the multiples.
    finite_time
        The constants of the approximation at a finite time, for GI/GI/1 off a lattice. It may have
        batches.
    """

    wait_constant: Estimate
    length_constant: Estimate
    virtual_wait_constant: Estimate | None = None
    cycle_wait_constant: Estimate
    cycle_length_constant: Estimate
    phase_laws: tuple[tuple[float, ...] | None, ...]
    lattice_span: float | None
    finite_time: FiniteTimeLaw | None

    __hash__ = None  # type: ignore[assignment]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Asymptote) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return _listing(self, f"theta = {self.wait_rate:.7g}, omega = {self.length_ratio:.7g}")


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary(_Figures):
    """A queue's everyday figures, in the steady state. All but `utilization` are Estimates.

    Attributes
    ----------
    wait_probability
        The share of jobs that wait at all.
    mean_wait, mean_sojourn
        Of the jobs that get in. One that abandons counts with its time until then.
    mean_length, mean_in_system
        Over time: the jobs waiting, and those waiting or in service.
    jobs_per_cycle
        A c-cycle starts whenever an arrival takes the last idle server.
    cycles_per_regeneration
        One over the share of c-cycles in which the system empties. With many servers a simulation
        never sees that; it does not wait for it, and this field alone is then not converged.
        With a schedule or classes there are no cycles, and both figures are NaN.
    """

    utilization: float
    wait_probability: Estimate
    mean_wait: Estimate
    mean_sojourn: Estimate
    mean_length: Estimate
    mean_in_system: Estimate
    jobs_per_cycle: Estimate
    cycles_per_regeneration: Estimate

    def __repr__(self) -> str:
        return _listing(self, f"utilization = {self.utilization:.6g}")


@dataclass(frozen=True, kw_only=True)
class Competition(_Figures):
    """Servers that work side by side, against the same servers competing for each job.

    Attributes
    ----------
    pooled_capacity, competing_capacity
        The arrival rate that each arrangement can just carry.
    capacity_ratio
        The first over the second: K_m of Tsitsiashvili's formula (7). Below 1, competition wins.
    growth_exponent
        K_m grows like m to this power, ``1 - 1/b``, if P(service <= x) is like x**b near 0 (his
        Theorem 2). None for unequal servers.
    pooled_tail_index, competing_tail_index
        The power at which each wait's tail falls, where it is stable and has one.
    """

    pooled_capacity: float
    competing_capacity: float
    capacity_ratio: float
    growth_exponent: float | None
    pooled_tail_index: float | None
    competing_tail_index: float | None


def record_to_dict(record: Any) -> dict[str, Any]:
    return {field.name: to_json(getattr(record, field.name)) for field in fields(record)}


def record_rows(record: Any) -> list[tuple[str, str]]:
    """The name and the text of each figure that the record has."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    data = support_rows(values.pop("data", None))
    return [(name, _text(value)) for name, value in values.items() if value is not None] + data


def _text(value: Any) -> str:
    if isinstance(value, Estimate):
        return "; ".join(
            cells(value, i)[1].removeprefix("= ") for i in np.ndindex(np.shape(value.value))
        )
    if isinstance(value, FiniteTimeLaw):
        return ", ".join(f"{name} {text}" for name, text in record_rows(value))
    if isinstance(value, tuple):
        return f"({', '.join(map(_text, value[:6]))}{', ...' * (len(value) > 6)})"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _estimates(record: Any) -> list[Estimate]:
    return [value for value in vars(record).values() if isinstance(value, Estimate)]


def _notes(record: Any) -> list[str]:
    estimates = _estimates(record)
    methods = ", ".join(dict.fromkeys(estimate.method for estimate in estimates))
    remarks = dict.fromkeys(map(remark, estimates))
    if not estimates:
        return []
    data = [f"{name}: {text}" for name, text in support_rows(estimates[0].data, with_figures=False)]
    return [f"({methods})", *data, *filter(None, remarks)]


def _listing(record: Any, heading: str) -> str:
    return "\n".join(
        [
            heading,
            *(
                line(each, index)
                for each in _estimates(record)
                for index in np.ndindex(np.shape(each.value))
            ),
            *_notes(record),
        ]
    )
