"""Rare events of random queues, against the exact solvers, transforms or long plain runs.

Run from tests/: python -m calibration.at_random FAMILY FIRST LAST
"""

import sys
import warnings
from collections import Counter
from functools import partial

import numpy as np
from scipy import stats

import tailq as tq
from models import BURSTS, H2, as_chain, classes, day, mmc, whole_trace
from truth import ranked
from truth.chains import lattice_steady_state, one_server_waits
from truth.formulas import pollaczek_khinchine

RTOL, SECONDS, RARE = 0.1, 10, 1e-3


def impatient(rng):
    servers = int(rng.choice([1, 2, 4, 10, 30, 100, 300]))
    mean = np.exp(rng.uniform(np.log(0.1), np.log(30))) / servers**0.4
    laws = [
        tq.Exponential(mean=mean),
        tq.Deterministic(mean),
        tq.Uniform(0, 2 * mean),
        tq.LogNormal(mean=mean, sd=mean),
    ]
    return mmc(servers * rng.uniform(0.4, 1.4), servers, patience=rng.choice(laws)), {}


def scheduled(rng):
    size, interval = int(rng.choice([2, 3, 4, 8])), float(rng.choice([0.5, 2, 6, 15]))
    shape, usual = rng.uniform(0.3, 1.7, size), int(rng.choice([1, 2, 4, 10, 30, 100]))
    shape[rng.integers(size)] *= rng.random() > 0.2
    shape /= shape.mean()
    servers = np.ceil(usual * (0.3 + 0.7 * shape) * rng.uniform(0.9, 1.15, size)).astype(int)
    patience = tq.Exponential(mean=rng.uniform(0.3, 6) / usual**0.4)
    queue = day(
        shape * usual * rng.uniform(0.3, 0.85),
        servers.tolist() if rng.random() < 0.6 else usual,
        interval,
        patience=patience if rng.random() < 0.45 else None,
    )
    first = interval * rng.choice(np.flatnonzero(shape))
    at = first + interval * (rng.random() + size * rng.integers(2))
    whens = [{"during": (first, first + interval)}, {"at": at}, {}]
    return queue, rng.choice(whens, p=[0.5, 0.2, 0.3])


def question(rng, queue, when):
    """With its exact answer, which is about 1e-3 to 1e-15."""
    if rng.random() < 0.15:
        queue = queue.replace(waiting_room=int(rng.choice([2, 10, 40])))
    waits, lengths = np.geomspace(0.01, 200, 20), np.unique(np.geomspace(1, 900, 24).round())
    kind = {"kind": str(rng.choice(["actual", "served"]))} if queue.patience else {}
    asks = [
        (partial(tq.wait_tail, queue, w, **kind, **when) for w in waits),
        (partial(tq.length_tail, queue, n, **when) for n in lengths),
        [partial(tq.abandon_probability, queue, **when)],
    ]
    goal = 10 ** -rng.uniform(3, 12)
    for ask in asks[rng.integers(3 if queue.patience else 2)]:
        if (truth := ask(method="exact").value) < goal:
            break
    return ask, truth, 0.0


def uneven_arrivals(rng):
    """Bursts or regular gaps for priced paths. Endless patience keeps the answer exact."""
    servers, speed = int(rng.choice([1, 2, 4, 8, 16])), 10 ** rng.uniform(-1.5, 0.5)
    rates, moves = np.diag([1, rng.uniform(0, 0.5)]), rng.uniform(0.1, 1, (2, 1)) * speed
    bursts = tq.MarkovArrivals(moves * [[-1, 1], [1, -1]] - rates, rates)
    gap = rng.choice([bursts, bursts, H2, tq.Erlang(int(rng.integers(2, 6)), mean=1)])
    service = rng.choice([tq.Exponential(mean=1), tq.Erlang(2, mean=1), H2.scaled(1 / H2.mean)])
    queue = tq.Queue(
        gap.scaled(1 / (servers * rng.uniform(0.2, 0.85) * gap.mean)), service, servers
    )
    question, xs = rng.choice([tq.wait_tail, tq.length_tail]), np.geomspace(0.05, 300, 60)
    xs = np.unique(xs.round()) if question is tq.length_tail else xs
    truths = question(queue, xs, method="exact").value
    place = min(int(np.sum(truths > 10 ** -rng.uniform(3, 12))), xs.size - 1)
    patient = queue.replace(patience=tq.Deterministic(1e7))
    return partial(question, patient, xs[place]), truths[place], 0.0


def markov_ranks(rng):
    """Poisson classes with one service rate, or one class in another order."""
    servers = int(rng.choice([1, 2, 4, 10, 30, 100]))
    rates = rng.dirichlet([2] * rng.integers(2, 5)) * servers * rng.uniform(0.3, 0.95)
    rule = str(rng.choice(["priority", "priority", "preemptive-priority", "lifo", "random"]))
    queue, whose = mmc(rates.sum(), servers, discipline="lifo"), {}
    if "priority" in rule:
        queue = classes([(rate, tq.Exponential(rate=1)) for rate in rates], servers, rule)
        whose = {"job_class": rng.choice([None, *"abcd"[: rates.size]])}
    question, goal = rng.choice([tq.wait_tail, tq.sojourn_tail]), 10 ** -rng.uniform(3, 12)
    for x in np.geomspace(0.01, 2000, 50):
        ask = partial(question, queue.replace(discipline=rule), x, **whose)
        if (truth := ask(method="exact").value) < goal:
            break
    return ask, truth, 0.0


def heavy_ranks(rng):
    """One server."""
    laws = []
    for mean in np.exp(rng.uniform(-1, 1, 3)):
        shape, sd = rng.uniform(1.8, 4), mean * rng.uniform(0.5, 3)
        pair = [
            (tq.Lomax(shape, mean=mean), ranked.lomax(shape, mean)),
            (tq.LogNormal(mean=mean, sd=sd), ranked.lognormal(mean, sd)),
        ]
        laws.append(pair[rng.integers(2)])
    loads = rng.dirichlet([2] * rng.integers(1, 4)) * rng.uniform(0.2, 0.85)
    parts = [(load / law.mean, law) for load, (law, _) in zip(loads, laws, strict=False)]
    streams = [(rate, tail) for (rate, _), (_, tail) in zip(parts, laws, strict=False)]
    own, first = int(rng.integers(loads.size)), rng.random() < 0.6
    if loads.size == 1:
        queue, whose = (
            tq.Queue(tq.Exponential(rate=parts[0][0]), parts[0][1], discipline="lifo"),
            {},
        )
        question = tq.wait_tail if first else tq.busy_period_tail
        tail = partial(ranked.lifo_wait_tail if first else ranked.busy_period_tail, streams[0])
    else:
        queue = classes(parts, 1, "priority" if first else "preemptive-priority")
        question, whose = tq.wait_tail if first else tq.sojourn_tail, {"job_class": "abc"[own]}
        tail = ranked.priority_wait_tail if first else ranked.preemptive_sojourn_tail
        tail = partial(tail, streams, own)
    goal = 10 ** -rng.uniform(3, 7)
    for x in np.geomspace(5, 2000, 12):
        if (truth := tail(x)) < goal:
            break
    return partial(question, queue, x, **whose), truth, 0.0


def heavy_walks(rng):
    """M/G/1 with a tail from barely heavy to a power, mostly by the route for general arrivals."""
    shape, sigma, index = rng.uniform(0.4, 0.99), rng.uniform(0.15, 1.2), rng.uniform(2.5, 30)
    service, reference = [
        (tq.Weibull(shape, scale=1), stats.weibull_min(shape)),
        (tq.LogNormal(mu=0, sigma=sigma), stats.lognorm(sigma)),
        (tq.Lomax(index, scale=index), stats.lomax(index, scale=index)),
    ][rng.integers(3)]
    mean = service.mean / rng.uniform(0.1, 0.92)
    gap = tq.Weibull(1, mean=mean) if rng.random() < 0.8 else tq.Exponential(mean=mean)
    goal = 10 ** -rng.uniform(3, 14)
    for wait in service.mean * np.geomspace(2, 600, 30):
        if pollaczek_khinchine(1 / mean, reference, wait, points=2000) < goal:
            break
    truth = pollaczek_khinchine(1 / mean, reference, wait, points=24_000)
    return partial(tq.wait_tail, tq.Queue(gap, service), wait), truth, 0.0


def any_ranks(rng):
    """Any laws, patience and question, at a level that a plain run can reach."""
    servers, parts = int(rng.choice([1, 2, 3, 6, 16, 40])), []
    for load in rng.dirichlet([2] * rng.integers(1, 4)) * servers * rng.uniform(0.4, 0.85):
        mean = np.exp(rng.uniform(-1, 1))
        gaps = [tq.Exponential(rate=1)] * 3 + [tq.Erlang(3, mean=1), H2, BURSTS]
        sizes = [H2, tq.Erlang(2, mean=1), tq.Uniform(0, 2), tq.Deterministic(1)]
        sizes += [tq.LogNormal(mean=1, sd=1), tq.Empirical([0.5, 1, 6], [0.5, 0.45, 0.05])]
        gap, size, wait = rng.choice(gaps), rng.choice(sizes), rng.uniform(3, 30) / servers**0.7
        patience = rng.choice([None] * 5 + [tq.Deterministic(wait), tq.Erlang(3, mean=2 * wait)])
        parts.append((gap.scaled(mean / load / gap.mean), size.scaled(mean / size.mean), patience))
    if len(parts) == 1 and isinstance(parts[0][0], tq.Distribution):
        rule = str(rng.choice(["sjf", "lifo", "random"]))
        queue, options = tq.Queue(*parts[0][:2], servers, discipline=rule), {}
    else:
        rule = str(rng.choice(["priority", "priority", "preemptive-priority", "fifo"]))
        queue = classes(parts, servers, rule)
        options = {"job_class": rng.choice([None, *"abc"[: len(parts)]])}
    question = rng.choice([tq.wait_tail, tq.wait_tail, tq.sojourn_tail, tq.length_tail])
    xs = np.geomspace(0.01, 500, 90)
    if question is tq.length_tail:
        xs = np.unique(xs.round())
        options["count"] = str(rng.choice(["waiting", "system"]))
        options["seen_by"] = str(rng.choice(["arrival", "time"]))
    else:
        options["kind"] = str(rng.choice(["actual", "served", "offered"]))
    plain = question(queue, xs, **options, method="plain", max_seconds=2, rng=1, workers=1)
    place = max(int(np.sum((plain.relative_error < 0.03) | (plain.value > 1e-2))) - 1, 0)
    ask = partial(question, queue, xs[place], **options)
    truth = ask(method="plain", max_seconds=3, rng=2, workers=1)
    return ask, truth.value, truth.standard_error


def traces(rng):
    """Of whole numbers, with bursts and some long jobs, at one server."""
    rows, memory = int(rng.choice([100, 400])), int(rng.choice([1, 3, 10, 30, 100]))
    services = np.ceil(rng.lognormal(0.7, rng.uniform(0.2, 1), rows)).astype(int)
    moods = np.repeat(rng.uniform(0.4, 1.6, rows // 20), 20)
    gaps = rng.poisson(moods / moods.mean() * services.mean() / rng.uniform(0.3, 0.75))
    law = one_server_waits(gaps, services, memory, top=500)
    question = rng.choice([tq.wait_tail, tq.sojourn_tail])
    times = np.arange(law.shape[1]) + services[:, None] * (question is tq.sojourn_tail)
    goal = 10 ** -rng.uniform(3, 15)
    level = next((x for x in range(1, 350) if law[times > x].sum() < goal), 350)
    queue = whole_trace(gaps, services, memory)
    return partial(question, queue, level), law[times > level].sum(), 0.0


def modulated(rng):
    """Of whole numbers, with moves that may be rare, at one server or two."""
    states, servers = int(rng.integers(2, 6)), int(rng.integers(1, 3))
    moves = 10 ** -rng.uniform(0, rng.choice([1, 2, 5]), (states, states))
    moves /= moves.sum(axis=1, keepdims=True)
    services = np.ceil(rng.lognormal(1, 0.8, states)).astype(int)
    shares = np.linalg.matrix_power(moves, 2**30)[0]
    gaps = rng.poisson(shares @ services / servers / rng.uniform(0.3, 0.75), states)
    if shares @ services > 0.85 * servers * (shares @ gaps):
        return None, 0.0, 0.0
    top = 600 if servers == 1 else 150
    law = lattice_steady_state(moves, gaps.tolist(), services.tolist(), servers, top=top)
    question, chances = rng.choice([tq.wait_tail, tq.sojourn_tail]), np.array([*law.values()])
    is_sojourn = question is tq.sojourn_tail
    times = np.array([work[0] + services[state] * is_sojourn for state, work, _ in law])
    goal = 10 ** -rng.uniform(3, 11)
    level = next((x for x in range(1, top // 2) if chances @ (times > x) < goal), None)
    if level is None or chances @ (times > 0.8 * top) > 1e-4 * goal:  # the cut-off would show
        return None, 0.0, 0.0
    laws = ([tq.Deterministic(float(x)) for x in each] for each in (gaps, services))
    queue = tq.Queue.modulated(moves, *laws, servers)
    return partial(question, queue, level), chances @ (times > level), 0.0


def modulated_gaps(rng):
    """Every kind of question, against the solver for phase-type servers."""
    states, servers = int(rng.integers(2, 4)), int(rng.choice([1, 1, 2, 4]))
    moves = 10 ** -rng.uniform(0, 2, (states, states))
    moves /= moves.sum(axis=1, keepdims=True)
    rates = servers * rng.uniform(0.1, 0.95) * rng.uniform(0.3, 1, states)
    service = tq.Erlang(int(rng.integers(1, 3)), mean=1)
    queue = tq.Queue.modulated(moves, [tq.Exponential(rate=r) for r in rates], service, servers)
    level = int(rng.integers(1, 16))
    questions = [
        partial(tq.wait_tail, queue, level / servers),
        partial(tq.sojourn_tail, queue, level),
        partial(tq.length_tail, queue, level),
        partial(tq.length_tail, queue, level, seen_by="time"),
        partial(tq.length_tail, queue, level, seen_by="time", count="system"),
        partial(tq.loss_probability, queue.replace(waiting_room=level)),
    ]
    ask = questions[rng.integers(len(questions))]
    return ask, ask(method="exact").value, 0.0


def impatient_chains(rng):
    """Lengths and sojourn times of M/M/c with patience, as a chain whose states are alike."""
    queue, _ = impatient(rng)
    if rng.random() < 0.2:
        queue = queue.replace(waiting_room=int(rng.choice([2, 10, 40])))
    question, options, xs = tq.length_tail, {}, np.unique(np.geomspace(1, 900, 40).round())
    if rng.random() < 0.5:
        options = {"kind": str(rng.choice(["actual", "served", "offered"]))}
        question, xs = tq.sojourn_tail, np.geomspace(1, 200, 30)
    truths = question(queue, xs, **options, method="exact").value
    place = min(int(np.sum(truths > 10 ** -rng.uniform(3, 12))), xs.size - 1)
    return partial(question, as_chain(queue), xs[place], **options), truths[place], 0.0


FAMILIES = {
    "impatient-chains": impatient_chains,
    "modulated-gaps": modulated_gaps,
    "modulated": modulated,
    "traces": traces,
    "patience": lambda rng: question(rng, *impatient(rng)),
    "schedules": lambda rng: question(rng, *scheduled(rng)),
    "uneven-arrivals": uneven_arrivals,
    "markov-ranks": markov_ranks,
    "heavy-ranks": heavy_ranks,
    "heavy-walks": heavy_walks,
    "any-ranks": any_ranks,
}


def main(family, first, last):
    counts = Counter()
    for seed in range(first, last):
        try:
            ask, truth, error = FAMILIES[family](np.random.default_rng(seed))
            if not 1e-20 < truth < RARE * (10 if error else 1):
                continue
            found = ask(method="rare", rtol=RTOL, max_seconds=SECONDS, rng=seed, workers=1)
        except tq.MethodError:
            continue
        errors = abs(found.value - truth) / np.hypot(found.standard_error, error)
        is_far = bool(found.converged and errors > 4)
        covers = errors < 2 if error else found.low <= truth <= found.high
        covered = bool(found.converged and covers)
        counts.update(asked=1, converged=found.converged, covered=covered, far=is_far)
        if is_far or not found.converged:
            print(seed, f"{truth:.3g}", found, ask.args, ask.keywords, flush=True)
    print({name: int(count) for name, count in counts.items()})


if __name__ == "__main__":
    warnings.simplefilter("ignore", tq.ConvergenceWarning)
    main(sys.argv[1], *map(int, sys.argv[2:]))
