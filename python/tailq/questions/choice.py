"""Choosing between an exact solve and a simulation, and refusing a method that does not fit."""

from collections.abc import Callable
from typing import NoReturn, TypeVar

from .. import _blas
from .._deadline import OutOfTimeError
from ..analytic.decay import Root
from ..errors import MethodError
from ..exact.routes import Route
from ..options import Settings
from ..simulation.cost import simulation_seconds
from ..tail import Tail

_INSTANT = 0.25  # seconds; an exact answer this quick beats any simulated one

_Solved = TypeVar("_Solved")
_Result = TypeVar("_Result")


def refuse(method: str, reasons: dict[str, str]) -> NoReturn:
    usable = ", ".join(repr(name) for name, reason in reasons.items() if not reason)
    raise MethodError(
        f"method={method!r} does not apply: {reasons[method]}; use {usable} or 'auto'"
    )


def solve_if_chosen(
    route: Route[_Solved] | str,
    tail: Tail,
    root: Root,
    settings: Settings,
    use: Callable[[_Solved], _Result],
) -> _Result | None:
    """Takes the exact route if it is forced, or under "auto" if it beats simulating `tail`."""
    if isinstance(route, str) or settings.method not in ("auto", "exact"):
        return None
    if settings.method == "auto" and not (
        route.fits(settings)
        and (
            route.seconds < _INSTANT
            or route.seconds < simulation_seconds(tail, root, settings.rtol)
        )
    ):
        return None
    try:
        with _blas.at_most(settings.workers):
            return use(route.solve(tail.queue, root, settings))
    except OutOfTimeError:
        if settings.method == "auto":
            return None
        raise MethodError(
            f"method='exact' did not finish its {route.states:.3g} states within "
            f"max_seconds={settings.max_seconds:g}: raise it, or use method='rare'"
        ) from None
