"""Draws a model from all that can be built, with its features crossed, and a question about it."""

import math
from functools import partial

import numpy as np
from scipy import stats

import tailq as tq
from tailq.query.station import Station
from tailq.query.tail import Tail
from tailq.theory.decay import characteristic_root
from tailq.theory.guesses import first_guess

_SERVERS = (1, 1, 1, 2, 2, 3, 5, 8, 16, 40, 100)
_ORDERS, _OF_ONE_SERVER = ("lifo", "random", "sjf"), ("ps", "lifo-preemptive", "srpt", "fb")
_DEEPEST = 12  # orders of magnitude


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def law(rng, mean, heavy=True):
    u = rng.random()
    light = [
        partial(tq.Exponential, mean=1),
        partial(tq.Exponential, mean=1),
        partial(tq.Erlang, int(2 + 4 * u), mean=1),
        partial(tq.Gamma, 0.4 + 3 * u, mean=1),
        partial(tq.HyperExponential, [0.9, 0.1], means=[1, 2 + 10 * u]),
        partial(tq.Uniform, u, 2),
        partial(tq.Deterministic, 1) if u < 0.7 else partial(tq.Uniform, 1, 2.1 - u),
        partial(tq.Empirical, rng.lognormal(0, 0.3 + u, 40).round(2) + 0.01),
        partial(tq.Mixture, [tq.Deterministic(0.2), tq.Erlang(2, mean=1)], [u, 1 - u]),
        partial(tq.Mixture, [stats.weibull_min(1.2 + u)], [1]),
    ]
    long = [
        partial(tq.LogNormal, mean=1, sd=0.3 + 1.7 * u),
        partial(tq.LogNormal, mean=1, sd=0.3 + 1.7 * u),
        partial(tq.Weibull, 0.5 + 0.4 * u, mean=1),
        partial(tq.Lomax, 2.2 + 3 * u, mean=1),
    ]
    drawn = _pick(rng, light + long * heavy)()
    return drawn.scaled(mean / drawn.mean)


def _arrivals(rng, rate):
    if rng.random() < 0.45:
        return tq.Exponential(rate=rate)
    if rng.random() < 0.7:
        return law(rng, 1 / rate, heavy=rng.random() < 0.3)
    peak, switch = rng.uniform(1.1, 1.8), rate * 10 ** rng.uniform(-2, -0.5)
    rates = rate * np.array([peak, 2 - peak])
    return tq.MarkovArrivals.modulated_poisson(rates, [[0, switch], [switch, 0]])


def _patience(rng, servers):
    return law(rng, 10 ** rng.uniform(0, 1.3) / servers**0.5)


def _shedding(rng, servers):
    room = {"waiting_room": _pick(rng, (0, 2, 10, 40))} if rng.random() < 0.2 else {}
    return room | ({"patience": _patience(rng, servers)} if rng.random() < 0.2 else {})


def _of_laws(rng, servers, load):
    service, capacity, options = law(rng, 1), servers, _shedding(rng, servers)
    if 1 < servers <= 8 and rng.random() < 0.25:
        service = [law(rng, rng.uniform(0.5, 2), heavy=False) for _ in range(2)]
        service = [service[place % 2] for place in range(servers)]
        capacity = sum(1 / each.mean for each in service)
        options["assignment"] = _pick(rng, ("first", "fastest", "random"))
    if rng.random() < 0.12:
        options["arrival_batch"], capacity = _pick(rng, (2, {1: 0.5, 3: 0.5})), capacity / 2
    if rng.random() < 0.08:
        options["service_batch"], capacity = _pick(rng, (2, {1: 0.5, 3: 0.5})), capacity * 2
    if rng.random() < 0.25:
        options["discipline"] = _pick(rng, _ORDERS + _OF_ONE_SERVER * (servers == 1))
    return tq.Queue(_arrivals(rng, load * capacity), service, servers, **options)


def _modulated(rng, servers, load):
    move, peak = 10 ** rng.uniform(-2.3, -0.5), rng.uniform(1, 1.5)
    gaps = [law(rng, share / (load * servers), heavy=False) for share in (peak, 2 - peak)]
    transitions = [[1 - move, move], [move, 1 - move]]
    queue = tq.Queue.modulated(transitions, gaps, [law(rng, 1), law(rng, 1)], servers)
    return queue.replace(**_shedding(rng, servers))


def _recorded(rng, servers, load):
    gaps = rng.exponential(np.repeat(rng.uniform(0.6, 1.4, 40), 50))
    services = law(rng, 1).sample(gaps.size, rng=int(rng.integers(2**30)))
    times = np.cumsum(gaps) * services.sum() / (gaps.sum() * load * servers)
    queue = tq.Queue.from_trace(times, services, servers, memory=_pick(rng, (1, 10, 100)))
    return queue.replace(**_shedding(rng, servers))


def _scheduled(rng, servers, load):
    shape, interval = rng.uniform(0.4, 1.6, _pick(rng, (2, 3, 6))), _pick(rng, (2, 6, 20))
    shape /= shape.mean()
    staff = tq.Schedule(np.ceil(servers * (0.3 + 0.7 * shape)).astype(int), interval)
    arrivals = tq.PoissonArrivals(tq.Schedule(shape * load * servers, interval))
    return tq.Queue(arrivals, law(rng, 1), _pick(rng, (staff, servers)), **_shedding(rng, servers))


def _of_classes(rng, servers, load):
    members = {}
    for name, share in zip("abc", rng.dirichlet([2] * rng.integers(2, 4)), strict=False):
        mean, patience = math.exp(rng.uniform(-1, 1)), _patience(rng, servers)
        arrivals = _arrivals(rng, share * load * servers / mean)
        members[name] = tq.JobClass(arrivals, law(rng, mean), _pick(rng, [patience, *[None] * 4]))
    rule = _pick(rng, ("priority", "priority", "preemptive-priority", "fifo"))
    return tq.Queue.of_classes(members, servers, rule)


def model(rng):
    build = _pick(rng, [*[_of_laws] * 7, _modulated, _recorded, _scheduled, _of_classes])
    queue = build(rng, _pick(rng, _SERVERS), load := rng.uniform(0.3, 0.92))
    if build is _of_laws and Station(queue).sheds_jobs and rng.random() < 0.25:
        return queue.replace(arrival=queue.arrival.scaled(load / rng.uniform(0.92, 1.5)))
    return queue


def _threshold(station, quantity, log_chance):
    """By the planners' rough guess."""
    root, is_length = characteristic_root(station), quantity == "length"
    points = (
        np.unique(np.geomspace(1, 2000, 50).round()) if is_length else 1.25 ** np.arange(-15, 33)
    )
    for point in points.tolist():
        tail = Tail(station, quantity, np.array([point + station.servers * is_length]))
        if first_guess(tail, root) < log_chance:
            break
    return point


def question(rng, queue):
    """It takes the options."""
    options = {"job_class": _pick(rng, [None, *queue.classes])} if queue.classes else {}
    station = Station(queue, options.get("job_class"))
    if station.is_scheduled and rng.random() < 0.5:
        options["during"] = tuple(_pick(rng, station.timetable.windows))
    shares = [tq.loss_probability] * (queue.waiting_room is not None)
    shares += [tq.abandon_probability] * (station.patience is not None)
    if shares and rng.random() < 0.35:
        return partial(_pick(rng, shares), queue, **options)
    quantity = _pick(rng, ("wait", "wait", "sojourn", "length"))
    threshold = _threshold(station, quantity, -math.log(10) * rng.uniform(1, _DEEPEST))
    if quantity != "length" and station.patience:
        options["kind"] = _pick(rng, ("actual", "served", "offered"))
    if quantity != "sojourn" and rng.random() < 0.25:
        is_timed = "during" not in options and rng.random() < 0.5
        options |= {"at": 10 ** rng.uniform(0.5, 2)} if is_timed else {"seen_by": "time"}
    ask = {"wait": tq.wait_tail, "sojourn": tq.sojourn_tail, "length": tq.length_tail}[quantity]
    return partial(ask, queue, threshold, **options)
