"""What a method is: the features that it accepts, and its offer for a query that has no others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from ..engine import driver
from ..engine.estimator import Estimator
from ..numerics.arrays import Flags
from ..query.answer import Answer
from ..query.features import Scope
from ..query.options import Settings
from ..query.tail import Tail
from ..theory.bounds import log_lower_bounds
from ..theory.decay import Root, characteristic_root

Family: TypeAlias = Literal["certain", "exact", "rare", "plain", "asymptotic"]
Refusal: TypeAlias = str  # the reason
Build: TypeAlias = Callable[[Tail, Root, float], Estimator]

_Result = TypeVar("_Result", covariant=True)


@dataclass(frozen=True)
class Offer(Generic[_Result]):
    """Nothing large is built to make one.

    Attributes
    ----------
    is_best
        Whether it is sure to beat the methods after it in the registry, so that none is asked.
    seconds
        Otherwise a forecast, which is made only if there is a rival. With None it is a last resort.
    covers
        Which thresholds of a tail it answers, if not all. The rest is a query of its own.
    """

    run: Callable[[Settings], _Result]
    is_best: bool = False
    seconds: Callable[[], float] | None = None
    covers: Flags | None = None


@dataclass(frozen=True)
class Method(Scope):
    """`offer(query, settings)` gives None where the laws are not those that it `needs`."""

    family: Family
    offer: Callable[[Any, Settings], Offer[Any] | Refusal | None]
    needs: str = ""


def simulate(build: Build, parts: Sequence[Tail], settings: Settings) -> Answer:
    """One run for each part of a tail's thresholds. They share the time."""
    root = characteristic_root(parts[0].station)
    return Answer.joined(
        [
            driver.run(build(part, root, settings.rtol), turn, log_lower_bounds(part))
            for part, turn in zip(parts, settings.turns(len(parts)), strict=True)
        ]
    )
