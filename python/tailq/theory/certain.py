"""Tails that are known without any computation to speak of: 0, 1 or the service time's own."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Flags, Floats
from ..query.station import Station
from ..query.tail import Tail
from .decay import waits_are_bounded
from .ties import TIE, log_own_tail, past_ties, tie_tolerance


def certain_log_tails(tail: Tail) -> Floats:
    """The log tail at each threshold where it is certain, and NaN elsewhere."""
    station, thresholds = tail.station, tail.thresholds
    if station.classes:
        return _of_classes(tail)
    if station.patience or station.is_scheduled:
        return np.where(_is_impossible(tail), -np.inf, np.nan)
    if tail.quantity == "sojourn" and len(station.laws) == 1 and _most_waiting(tail) == 0:
        return log_own_tail(station, station.laws[0], thresholds)
    known = np.full_like(thresholds, np.nan)
    if tail.over_time and station.servers == 1 and station.is_gi_g_c:
        known[thresholds == 0] = np.log(station.utilization)
    least, most = _range_of_length(tail) if tail.quantity == "length" else range_of_time(tail)
    if tail.quantity != "length":
        thresholds = past_ties(station, thresholds)
    return np.where(thresholds < least, 0.0, np.where(thresholds >= most, -np.inf, known))


def _of_classes(tail: Tail) -> Floats:
    station, known = tail.station, np.where(tail.thresholds == np.inf, -np.inf, np.nan)
    if tail.quantity == "length" or tail.kind in ("abandoned", "late"):
        return known
    members, ends = [station.members[own] for own in station.observed], [np.inf]
    is_interrupted = station.discipline == "preemptive-priority" and station.own != 0
    if tail.kind != "offered" and not is_interrupted:
        ends = [
            (m.patience.support[1] if m.patience else np.inf)
            + (m.service.support[1] if tail.quantity == "sojourn" else 0.0)
            for m in members
        ]
    return np.where(past_ties(station, tail.thresholds) >= max(ends), -np.inf, known)


def _is_impossible(tail: Tail) -> Flags:
    """With patience or a schedule. Abandonment makes no wait longer."""
    station, patience, kind = tail.station, tail.station.patience, tail.kind
    least, most = patience.support if patience else (np.inf, np.inf)
    room = np.inf if station.waiting_room is None else station.waiting_room
    longest, offered = max(law.support[1] for law in station.laws), np.inf if room else 0.0
    patient = np.zeros(tail.thresholds.size, dtype=bool)
    if tail.at == 0 and not tail.initial and station.timetable.servers[0]:
        return ~patient
    if not station.is_scheduled:
        unmoved = replace(tail, station=station.replace(patience=None), kind="actual")
        offered = min(range_of_time(replace(unmoved, quantity="wait"))[1], most + longest)
        patient = certain_log_tails(unmoved) == -np.inf
    elif room and (fewest := station.timetable.servers.min()):
        # While jobs wait, at least that many start within each longest service.
        offered = min(np.ceil(room / fewest) * longest, most + longest)
    if tail.quantity == "length":
        if gap := station.gap.support[0] * (station.arrival_sizes is None and not tail.initial):
            room = min(room, np.ceil(most / gap))
        beyond = tail.thresholds >= station.servers + (room if most else 0)
        return np.asarray(patient | (beyond & (not tail.counts_batches)))
    can_leave = patience is not None and offered > least
    if kind in ("abandoned", "lost"):
        return np.full_like(patient, kind == "abandoned" and not can_leave)
    if kind == "late" and (can_leave or station.waiting_room is not None):
        return np.zeros_like(patient)
    limit = offered if kind == "offered" else min(offered, most)
    limit += longest if tail.quantity == "sojourn" else 0.0
    return np.asarray(past_ties(station, tail.thresholds) >= limit)


def _is_always_ahead(tail: Tail) -> bool:
    station = tail.station
    if station.recorded and station.servers == 1 and station.recorded.keeps_up(1):
        return True
    if tail.initial or not waits_are_bounded(station):
        return False
    return station.chain is not None or station.replace(waiting_room=None).is_gi_g_c


def _is_made_up(tail: Tail) -> bool:
    return tail.at is not None or (tail.over_time and tail.quantity == "wait")


def _most_waiting(tail: Tail) -> float:
    station = tail.station
    room = np.inf if station.waiting_room is None else station.waiting_room
    if not _is_always_ahead(tail):
        return room
    # With equal servers nobody waits. With unequal ones, fewer than `servers` jobs do. A job that
    # would arrive at a given time is one more than the arrival law allows.
    return min((0 if len(station.laws) == 1 else station.servers - 1) + _is_made_up(tail), room)


def range_of_time(tail: Tail) -> tuple[float, float]:
    station, waiting = tail.station, _most_waiting(tail)
    longest = max(law.support[1] for law in station.laws)
    if waiting == 0:
        most = 0.0
    elif _is_always_ahead(tail) and not _is_made_up(tail):
        most = (station.servers - 1) * station.gap.support[0]
    else:
        most = _longest_wait_behind(station, waiting)
    if tail.quantity == "wait":
        return 0.0, most if tail.at != 0 or tail.initial >= station.servers else 0.0
    return min(law.support[0] for law in station.laws), most + longest


def _longest_wait_behind(station: Station, places: float) -> float:
    """The time by which the servers have surely started that many jobs."""
    highs = np.array([law.support[1] for law in station.groups])
    counts = np.array(list(station.groups.values()))
    low, high = 0.0, float(np.ceil(places / station.servers) * highs.max())
    while highs.size > 1 and high < np.inf and high - low > 1e-3 * TIE * high:
        middle = (low + high) / 2
        enough = counts @ np.floor(middle / highs) >= places
        low, high = (low, middle) if enough else (middle, high)
    return high


def _range_of_length(tail: Tail) -> tuple[float, float]:
    station, waiting, shortest_gap = tail.station, _most_waiting(tail), tail.station.gap.support[0]
    in_batches = station.service_sizes is not None
    in_service = station.servers
    if station.service_sizes and tail.count == "system":
        in_service *= int(station.service_sizes.support[1])
    most = in_service + waiting
    if tail.at is None:
        if _is_always_ahead(tail) and len(station.laws) == 1 and waits_are_bounded(station):
            longest = station.laws[0].support[1] - tie_tolerance(station)
            overlapping = np.ceil(longest / shortest_gap * (1 - 1e-14))
            most = overlapping - (not tail.over_time)
        return 0.0, most

    if tail.at < shortest_gap * (1 - TIE) or (tail.at == 0 and not station.gap.sf(0.0) < 1):
        arrivals = 0.0
    else:
        arrivals = np.floor(tail.at / shortest_gap + TIE) if shortest_gap else np.inf
    arrivals *= station.arrival_sizes.support[1] if station.arrival_sizes else 1
    most = min(most, tail.initial + arrivals)
    nobody_left = all(law.sf(past_ties(station, np.array(tail.at))) == 1 for law in station.laws)
    return tail.initial * (nobody_left and not (in_batches and tail.count == "waiting")), most
