"""An exact solver with its cost, and the offer that it makes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from ...engine.cost import simulation_seconds
from ...errors import MethodError
from ...numerics import blas
from ...query import deadline
from ...query.options import Settings
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root, characteristic_root
from ..method import Offer, Refusal

MOST_BYTES = 4e9  # what a small machine can spare
_INSTANT = 0.25  # seconds; an exact answer this quick beats any simulated one
_ALWAYS_ALLOWED = 0.1  # seconds; shorter forecasts are too rough to refuse a solve on

_Solved = TypeVar("_Solved", covariant=True)
_State = TypeVar("_State")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Solve(Generic[_Solved]):
    solver: Callable[[Station, Root], _Solved]
    states: float
    seconds: float
    bytes: float = 0.0

    def fits(self, settings: Settings) -> bool:
        allowed = max(settings.max_seconds, _ALWAYS_ALLOWED)
        return self.bytes <= MOST_BYTES and self.seconds <= allowed


@dataclass(frozen=True)
class ExactOffer(Offer[_Result]):
    """`run_with(use, settings)` puts the solution to another use."""

    run_with: Callable[[Callable[[Any], _Result], Settings], _Result] = field(kw_only=True)


def exact_offer(
    solve: Solve[_State] | Refusal | None,
    rival: Tail,
    settings: Settings,
    use: Callable[[_State], _Result],
) -> ExactOffer[_Result] | Refusal | None:
    """It is best if it is quicker than a simulation of the `rival`."""
    if not isinstance(solve, Solve):
        return solve
    root = characteristic_root(rival.station)
    is_best = solve.fits(settings) and (
        solve.seconds < _INSTANT or solve.seconds < simulation_seconds(rival, root, settings.rtol)
    )
    run_with = partial(_run, solve, rival.station)
    return ExactOffer(partial(run_with, use), is_best, run_with=run_with)


def _run(
    solve: Solve[_State], station: Station, use: Callable[[_State], _Result], settings: Settings
) -> _Result:
    if not solve.fits(settings):
        raise MethodError(
            f"method='exact' is too large here: {solve.states:.3g} states would take about "
            f"{solve.seconds:.2g} s and {solve.bytes / 1e9:.2g} GB, and the limits are "
            f"max_seconds={settings.max_seconds:g} and {MOST_BYTES / 1e9:g} GB; "
            "use method='rare' or 'auto'"
        )
    try:
        with blas.at_most(settings.workers), deadline.within(settings.seconds_left):
            return use(solve.solver(station, characteristic_root(station)))
    except deadline.OutOfTimeError:
        if settings.method == "auto":
            raise
        raise MethodError(
            f"method='exact' did not finish its {solve.states:.3g} states within "
            f"max_seconds={settings.max_seconds:g}: raise it, or use method='rare'"
        ) from None
