"""The features of a query, and the gate at which those that a method does not accept are refused.

Features are read off the fields of the queue and of the query, so none can be forgotten. A field
that is not named here is a feature too, and one that nothing accepts.
"""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import combinations
from typing import Any, TypeAlias

from ..errors import MethodError, NotSupportedError

Features: TypeAlias = Set[str]


class Feature(StrEnum):
    """Each value is what a message calls it. Those of the question come first."""

    AT = "at="
    INITIAL = "initial="
    DURING = "during="
    CYCLE_MAX = "cycle_tail"
    WINDOW_MAX = "max_tail"
    PASSAGE = "passage_probability"
    STEADY = "the steady state"
    WAIT = "waits"
    SOJOURN = "sojourn times"
    LENGTH = "lengths"
    OVER_TIME = "seen_by='time'"
    VIRTUAL = "a wait with seen_by='time'"
    IN_SYSTEM = "count='system'"
    SERVED = "kind='served'"
    OFFERED = "kind='offered'"
    LATE = "the share of late jobs"
    ABANDONED = "abandon_probability"
    LOST = "loss_probability"
    MEANS = "means"
    CONSTANTS = "asymptotic constants"

    SEVERAL_SERVERS = "several servers"
    UNEQUAL_SERVERS = "unequal servers"
    MARKOV_ARRIVALS = "MarkovArrivals"
    TRACE = "from_trace"
    MODULATED = "Queue.modulated"
    CLASSES = "Queue.of_classes"
    ARRIVAL_BATCH = "arrival_batch"
    SERVICE_BATCH = "service_batch"
    WAITING_ROOM = "waiting_room"
    PATIENCE = "patience"
    SCHEDULE = "Schedule"
    FIFO = "discipline='fifo'"
    PS = "discipline='ps'"
    LIFO = "discipline='lifo'"
    LIFO_PREEMPTIVE = "discipline='lifo-preemptive'"
    RANDOM = "discipline='random'"
    SRPT = "discipline='srpt'"
    FB = "discipline='fb'"
    SJF = "discipline='sjf'"
    PRIORITY = "discipline='priority'"
    PREEMPTIVE_PRIORITY = "discipline='preemptive-priority'"


# Shorthands. Adding to one makes all its users accept the feature, so name a new one in each.
TIMES: Features = {Feature.STEADY, Feature.WAIT, Feature.SOJOURN}
LENGTHS: Features = {Feature.STEADY, Feature.LENGTH, Feature.OVER_TIME, Feature.IN_SYSTEM}
TAILS = TIMES | LENGTHS
AT_A_TIME: Features = {Feature.WAIT, Feature.LENGTH, Feature.IN_SYSTEM, Feature.AT, Feature.INITIAL}
MAXIMA: Features = {Feature.WAIT, Feature.LENGTH, Feature.CYCLE_MAX, Feature.WINDOW_MAX}
GI_G_C: Features = {Feature.FIFO, Feature.SEVERAL_SERVERS, Feature.UNEQUAL_SERVERS}
BURSTS: Features = {Feature.MARKOV_ARRIVALS, Feature.ARRIVAL_BATCH}
FIFO_QUEUES = GI_G_C | BURSTS | {Feature.SERVICE_BATCH, Feature.WAITING_ROOM}
VIRTUAL_WAITS = FIFO_QUEUES - {Feature.WAITING_ROOM} | {
    Feature.STEADY,
    Feature.WAIT,
    Feature.VIRTUAL,
}
PASSAGES = FIFO_QUEUES - {Feature.UNEQUAL_SERVERS, Feature.WAITING_ROOM} | {
    Feature.PASSAGE,
    Feature.LENGTH,
    Feature.INITIAL,
}
CHAINS: Features = {Feature.TRACE, Feature.MODULATED}
CHAIN_QUEUES = CHAINS | {Feature.FIFO, Feature.SEVERAL_SERVERS, Feature.WAITING_ROOM}
PATIENCE: Features = {
    Feature.PATIENCE,
    Feature.SERVED,
    Feature.OFFERED,
    Feature.LATE,
    Feature.ABANDONED,
}
PERIODIC_QUEUES = (
    PATIENCE
    | BURSTS
    | {
        Feature.SCHEDULE,
        Feature.DURING,
        Feature.LOST,
        Feature.FIFO,
        Feature.SEVERAL_SERVERS,
        Feature.WAITING_ROOM,
    }
)
DISCIPLINES: Features = {
    Feature.PS,
    Feature.LIFO,
    Feature.LIFO_PREEMPTIVE,
    Feature.RANDOM,
    Feature.SRPT,
    Feature.FB,
    Feature.SJF,
}
CLASS_QUEUES: Features = {
    Feature.CLASSES,
    Feature.FIFO,
    Feature.PRIORITY,
    Feature.PREEMPTIVE_PRIORITY,
    Feature.SEVERAL_SERVERS,
    Feature.MARKOV_ARRIVALS,
}

_ADVICE: dict[str, str] = {
    Feature.AT: "ask about the steady state",
    Feature.VIRTUAL: "leave seen_by out, for the wait of a job that arrives",
    Feature.CYCLE_MAX: "use wait_tail or length_tail",
    Feature.WINDOW_MAX: "use wait_tail or length_tail",
}


def features_in(
    fields: Mapping[str, Any], defaults: Mapping[str, Any], names: Mapping[str, str]
) -> Features:
    """One for each field that is not its default, or None. Each value of a string is its own.
    `names` has those that users know by another name."""
    found = [
        f"{name}={value!r}" if isinstance(value, str) else name
        for name, value in fields.items()
        if type(value) is not type(defaults.get(name)) or value != defaults.get(name)
    ]
    return frozenset(names.get(name, name) for name in found)


@dataclass(frozen=True)
class Scope:
    """What a method, a formula or a shortcut accepts. With `only_for`, a query must have one of
    those features."""

    name: str
    accepts: Features
    advice: str = field(default="", kw_only=True)
    only_for: Features = field(default=frozenset(), kw_only=True)

    def concerns(self, features: Features) -> bool:
        return not self.only_for or bool(features & self.only_for)

    def takes(self, features: Features) -> bool:
        return features <= self.accepts and self.concerns(features)

    def admit(self, features: Features) -> None:
        if culprits := not_taken(features, [self]):
            raise _unsupported([self.name, *culprits], self.advice)


def admit_to_any(features: Features, scopes: Sequence[Scope]) -> None:
    if culprits := not_taken(features, scopes):
        raise _unsupported(culprits, _ADVICE.get(culprits[0], ""))


def not_taken(features: Features, scopes: Sequence[Scope]) -> Sequence[str]:
    """The fewest of the features that no scope takes together. Empty if one takes them all."""
    if any(scope.takes(features) for scope in scopes):
        return ()
    subsets = (
        subset
        for size in range(1, len(features) + 1)
        for subset in combinations(in_order(features), size)
    )
    accepted = [scope.accepts for scope in scopes if scope.concerns(features)]
    return next(each for each in subsets if not any(set(each) <= known for known in accepted))


def in_order(features: Iterable[str]) -> list[str]:
    places: dict[str, int] = {feature: place for place, feature in enumerate(Feature)}
    return sorted(features, key=lambda feature: (places.get(feature, -1), feature))


def _unsupported(parts: Sequence[str], advice: str) -> MethodError:
    fix = advice or f"do without {parts[-1]}"
    return NotSupportedError(f"{' with '.join(parts)} is not supported", f": {fix}")
