"""From a query to its answer, by the method that the registry picks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from ..engine.estimator import PlainIsBetterError
from ..numerics.arrays import Flags
from ..query import deadline
from ..query.answer import Answer
from ..query.features import admit_to_any
from ..query.means import Figure, Means
from ..query.options import Settings
from ..query.station import Station
from ..query.tail import Tail
from ..theory.busy_period import is_as_under_fifo
from ..theory.dephasing import IN_STEP, keeps_step
from ..theory.heavy import UNKNOWN_TAIL
from ..theory.ranked import alone, without_classes, without_those_below
from . import choice, registry
from .exact.solution import Solution
from .exact.solve import ExactOffer
from .exact.tails import CERTAIN
from .memory import settled
from .method import Method, Offer


def admit(query: Tail | Means) -> None:
    """Refuses a query that no method takes, or that has no answer."""
    admit_to_any(query.features, registry.METHODS)
    if not isinstance(query, Tail) or query.at is None:
        query.station.require_stable()


def simplest(tail: Tail, settings: Settings) -> Tail:
    """The same question, if it has an answer, of a queue with as few features as it needs. A plain
    run is asked for as a check, so it keeps those that it could feel."""
    admit(tail)
    tail = replace(tail, station=without_those_below(tail.station))
    if settings.method == "plain":
        return tail
    if is_as_under_fifo(tail := without_classes(tail)):
        return replace(tail, station=tail.station.replace(discipline="fifo"))
    return tail


def answer_tail(tail: Tail, settings: Settings) -> Answer:
    tail = simplest(tail, settings)
    answer = _in_parts(tail, settings).as_probability()
    if tail.at is None and not _is_shed(tail):
        answer = _unless_in_step(answer, tail.station)
    if answer.method != "exact" and not all(law.tail_is_known for law in tail.station.laws):
        return answer.noting(UNKNOWN_TAIL)
    return answer


def _unless_in_step(answer: Answer, station: Station) -> Answer:
    if answer.simulated and keeps_step(station):
        return replace(answer, converged=False).noting(IN_STEP)
    return answer


def _is_shed(tail: Tail) -> bool:
    """Whether it asks for all the jobs that go unserved, which in overload the load alone sets."""
    station, room = tail.station, tail.station.waiting_room
    if not station.is_overloaded or station.classes or (room is not None and station.patience):
        return False
    if tail.quantity != "length" or tail.over_time or tail.counts_batches or room is None:
        return tail.kind in ("abandoned", "lost")
    return bool(tail.thresholds[0] >= station.servers + room - 1)


def _in_parts(tail: Tail, settings: Settings) -> Answer:
    try:
        with deadline.within(settings.seconds_left):
            tail = replace(tail, station=settled(tail.station))
            method, offer = choice.choose([CERTAIN, *registry.METHODS], tail, settings)
            if offer.covers is None or offer.covers.all():
                return _run(method, offer, tail, settings)
            covered = np.repeat(offer.covers, tail.windows)
            first = _run(method, offer, tail, _for_the_first(settings, covered))
    except deadline.OutOfTimeError:
        return _unplanned("rare", tail.size, settings)
    except PlainIsBetterError as error:
        return _in_parts(tail, replace(settings, method="plain")).noting(error.note)
    places = np.argsort(np.argsort(covered, kind="stable"))

    def whole(rest: Answer) -> Answer:
        return Answer.joined([rest, first]).take(places)

    if enough := settings.enough:
        settings = replace(settings, enough=lambda rest: enough(whole(rest)))
    return whole(_in_parts(tail.at_thresholds(tail.thresholds[~offer.covers]), settings))


def _unplanned(method: Literal["rare", "plain"], size: int, settings: Settings) -> Answer:
    note = f"max_seconds={settings.max_seconds:g} ran out while the run was planned; raise it"
    return Answer.unknown(method, size, 0, note)


def _for_the_first(settings: Settings, covers: Flags) -> Settings:
    """Until they are known, the other tails count as 1."""
    settings, ones = settings.sharing_time(2), Answer.exact(np.zeros(covers.size))
    if enough := settings.enough:
        return replace(settings, enough=lambda first: enough(first.placed_in(ones, covers)))
    return settings


def _run(method: Method, offer: Offer[Answer], tail: Tail, settings: Settings) -> Answer:
    is_fallback = settings.method == "auto" and method.family == "plain"
    if is_fallback and (reason := choice.obstacle("rare", registry.METHODS, tail, settings)):
        return offer.run(settings).noting(f"by plain simulation, as {reason}")
    return offer.run(settings)


def from_solution(
    tail: Tail, settings: Settings, use: Callable[[Solution], Answer]
) -> Answer | None:
    """What `use` makes of an exact solution, if that is how the tail would be answered."""
    exact = [method for method in registry.METHODS if method.family == "exact"]
    for _, offer in choice.offers(exact, tail, settings):
        if isinstance(offer, ExactOffer) and (offer.is_best or settings.method == "exact"):
            try:
                answer: Answer = offer.run_with(use, settings)
                return answer
            except deadline.OutOfTimeError:
                break
    return None


def answer_means(means: Means, settings: Settings) -> Answer:
    admit(means)
    station = without_those_below(means.station)
    if station.classes and len(station.members) == 1 and settings.method != "plain":
        station = alone(station.members[0], station.servers)
    try:
        with deadline.within(settings.seconds_left):
            means = replace(means, station=(station := settled(station)))
    except deadline.OutOfTimeError:
        return _unplanned("plain", len(Figure) * means.windows, settings)
    keeps_means = station.is_gi_g_c and station.discipline in ("lifo", "random")
    if keeps_means and settings.method != "plain":  # the order of the waits is all that changes
        means = replace(means, station=station.replace(discipline="fifo"))
    return _unless_in_step(choice.answer(registry.METHODS, means, settings), station)
