"""The questions of the study. All but one have an exact answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

import tailq as tq
from models import (
    BURSTS,
    CHAINS,
    H2,
    ON_AND_OFF,
    POWER,
    SHORT_GAPS,
    SHORT_SERVICES,
    as_chain,
    classes,
    day,
    lone_long_job,
    mmc,
    short_trace,
    whole_trace,
)
from truth import ranked
from truth.chain import Chain, passage
from truth.chains import bootstrap_transitions, lattice_steady_state, one_server_waits
from truth.formulas import (
    erlang_b,
    erlang_c,
    md1_wait_tail,
    mg1k_lengths,
    mm1_largest_line_tail,
    mmc_timeouts,
    mmc_wait_tail,
    pollaczek_khinchine,
    two_point_busy_period_tail,
)


@dataclass(frozen=True)
class Case:
    ask: Callable
    truth: Callable
    rtol: float


def case(method, rtol, question, *arguments, truth=None, field=None, **keywords):
    """Without `truth`, it is the exact solver's answer, which other tests hold to a plain chain."""

    def put(**options):
        result = question(*arguments, **keywords, **options)
        return getattr(result, field) if field else result

    return Case(
        lambda **options: put(method=method, rtol=rtol, **options),
        truth or (lambda: put(method="exact").value),
        rtol,
    )


def endlessly_patient(rtol, queue, wait):
    patient = queue.replace(patience=tq.Deterministic(1e7))
    truth = case("exact", rtol, tq.wait_tail, queue, wait).truth
    return case("rare", rtol, tq.wait_tail, patient, wait, truth=truth)


def after_a_burst(question, level):
    """The weights are far more skewed than on a short trace."""
    gaps, services = lone_long_job()

    def truth():
        law = one_server_waits(gaps, services, memory=10, top=120)
        times = np.arange(121) + services[:, None] * (question is tq.sojourn_tail)
        return law[times > level].sum()

    return case("rare", 0.2, question, whole_trace(gaps, services, 10), level, truth=truth)


def markov(method, rtol, rate, servers, wait):
    queue = mmc(rate, servers)
    return case(
        method, rtol, tq.wait_tail, queue, wait, truth=lambda: mmc_wait_tail(rate, servers, wait)
    )


def heavy(rtol, gap, service, reference, wait, method="rare"):
    def truth():
        return pollaczek_khinchine(1 / gap.mean, reference, wait, points=24_000)

    return case(method, rtol, tq.wait_tail, tq.Queue(gap, service), wait, truth=truth)


def point_of_curve(rtol, queue, waits, index):
    def ask(**options):
        curve = tq.wait_tail(queue, waits, method="rare", rtol=rtol, **options)
        parts = ("value", "low", "high", "standard_error")
        return replace(curve, **{name: getattr(curve, name)[index] for name in parts})

    return Case(ask, lambda: tq.wait_tail(queue, waits[index], method="exact").value, rtol)


def at_time(method, rtol, queue, jobs, at):
    def truth():
        return Chain(queue, 120).at_time(at, 0).length_tail([jobs], "system")

    return case(method, rtol, tq.length_tail, queue, jobs, "system", at=at, truth=truth)


def recorded(method, rtol, memory, wait):
    def truth():
        moves = bootstrap_transitions(len(SHORT_GAPS), memory)
        law = lattice_steady_state(moves, SHORT_GAPS, SHORT_SERVICES, 2, top=90)
        return sum(chance for (_, work, _), chance in law.items() if work[0] > wait)

    return case(method, rtol, tq.wait_tail, short_trace(2, memory), wait, truth=truth)


def largest(method, rtol, queue, n, jobs):
    def truth():
        return mm1_largest_line_tail(0.5, n, jobs)

    return case(method, rtol, tq.max_tail, queue, n, of="length", jobs=jobs, truth=truth)


def chain_timeouts(method, rtol, timeout):
    queue = ONE_MOOD.replace(patience=tq.Deterministic(timeout))
    return case(
        method, rtol, tq.abandon_probability, queue, truth=lambda: mmc_timeouts(0.5, 1, timeout)
    )


def in_disguise(rtol, question, queue, level):
    return case(
        "rare", rtol, question, as_chain(queue), level, truth=lambda: question(queue, level).value
    )


def moods(calm, busy, servers):
    gaps = [tq.Exponential(rate=calm), tq.Exponential(rate=busy)]
    return tq.Queue.modulated([[0.98, 0.02], [0.05, 0.95]], gaps, H2, servers)


def pools(mean, count, other_mean, other_count):
    return [tq.Exponential(mean=mean)] * count + [tq.Exponential(mean=other_mean)] * other_count


POISSON = tq.Exponential(mean=2)
UNSEEN_POISSON = tq.Weibull(1, mean=2)  # the same law, by the route for general arrivals
LOMAX = (tq.Lomax(4, scale=3), stats.lomax(4, scale=3))
WILD_LOMAX = (tq.Lomax(1.5, mean=1), stats.lomax(1.5, scale=0.5))
LOGNORMAL = (tq.LogNormal(mu=-0.5, sigma=1), stats.lognorm(1, scale=math.exp(-0.5)))
ERLANGS = tq.Queue(tq.Erlang(2, mean=0.8), tq.Erlang(4, mean=1), 2)
NEARLY_FIXED = tq.Queue(tq.Exponential(rate=1), tq.Erlang(8, mean=1), 2)
QUIET = tq.Queue(tq.Exponential(rate=0.12), tq.Erlang(2, mean=1), 3)
FIXED = tq.Queue(tq.Exponential(rate=0.7), tq.Deterministic(1))
ROOM = tq.Queue(tq.Erlang(2, mean=0.7), H2, 2, waiting_room=40)
SHARED = mmc(0.5, discipline="ps")
HEAVY_LOSS = tq.Queue(tq.Exponential(rate=2), LOGNORMAL[0], 4, waiting_room=0)
FAR = tq.Queue(POISSON, tq.Empirical([1, 1000], [1 - 1e-6, 1e-6]), waiting_room=5)
HEAVY_PAIR = tq.Queue(tq.Exponential(rate=0.7), tq.Weibull(0.7, mean=1), 2)
UNIT = tq.Exponential(mean=1)
ONE_MOOD = tq.Queue.modulated([[0.9, 0.1], [0.2, 0.8]], [POISSON] * 2, [UNIT] * 2)  # M/M/1
TIMEOUTS = mmc(35, 50, patience=tq.Deterministic(1))
SELDOM_BUSY = mmc(10, 30, patience=tq.Uniform(0, 2))
IMPATIENT = mmc(1.6, 2, patience=tq.Gamma(0.8, mean=6))
LIGHT = tq.Queue(tq.Exponential(rate=0.4), H2.scaled(1 / H2.mean))
OVERLOAD = mmc(4.4, 4, patience=tq.Uniform(0, 7))
SHIFTS = day([5, 12, 3], [9, 18, 8], patience=tq.Exponential(mean=3))

THREE = classes([(1.5, UNIT), (1, UNIT), (1.5, UNIT)], 5)
FLEET = classes([(20, UNIT), (25, UNIT)], 64)

CASES = {
    "Cycles, E2/E4/2, wait": case("rare", 0.02, tq.wait_tail, ERLANGS, 8),
    "Cycles, E2/E4/2, loose": case("rare", 0.3, tq.wait_tail, ERLANGS, 8),
    "Cycles, E2/E4/2, on a curve": point_of_curve(0.05, ERLANGS, [w / 10 for w in range(200)], 150),
    "Cycles, M/M/3": markov("rare", 0.03, 2.4, 3, 40),
    "Cycles, M/M/2 at load 0.05": markov("rare", 0.05, 0.1, 2, 10),
    "Cycles, M/M/2 at load 0.99": markov("rare", 0.3, 1.98, 2, 500),
    "Cycles, M/M/2 at load 0.97, a common wait": markov("rare", 0.02, 1.94, 2, 10),
    "Cycles, M/M/3 at load 0.95, a length": case("rare", 0.05, tq.length_tail, mmc(2.85, 3), 100),
    "Cycles, M/E2/3 at load 0.04": case("rare", 0.1, tq.wait_tail, QUIET, 3),
    "Cycles, M/M/10 at load 0.45": markov("rare", 0.1, 4.5, 10, 3),
    "Cycles, M/E2/16": case(
        "rare", 0.1, tq.wait_tail, tq.Queue(tq.Exponential(rate=11), tq.Erlang(2, mean=1), 16), 3
    ),
    "Cycles, M/H2/2": case("rare", 0.1, tq.wait_tail, CHAINS["low load"], 50),
    "Cycles, unequal servers": case("rare", 0.1, tq.wait_tail, CHAINS["random"], 30),
    "Cycles, sojourn": case("rare", 0.05, tq.sojourn_tail, ERLANGS, 10),
    "Cycles, length over time": case("rare", 0.05, tq.length_tail, ERLANGS, 20, seen_by="time"),
    "Cycles, cycle maximum": case(
        # The gambler's ruin: 41 jobs waiting are found by the arrival that makes them 42.
        "rare",
        0.05,
        tq.cycle_tail,
        mmc(1.4, 2),
        40,
        of="length",
        truth=lambda: (1 / 0.7 - 1) / (0.7**-43 - 1),
    ),
    "Cycles, loss": case("rare", 0.1, tq.loss_probability, ROOM),
    "Cycles, Markov arrivals": case("rare", 0.1, tq.wait_tail, tq.Queue(BURSTS, H2, 4), 25),
    "Cycles, asymptotic constant": case("rare", 0.05, tq.asymptote, ERLANGS, field="wait_constant"),
    "Cycles, quantile": case("rare", 0.005, tq.wait_quantile, ERLANGS, tail=1e-9),
    "First passage, M/D/1": case(
        "rare", 0.01, tq.wait_tail, FIXED, 20, truth=lambda: md1_wait_tail(0.7, 20)
    ),
    "First passage, M/M/1 at load 0.99": markov("rare", 0.1, 0.99, 1, 500),
    "Bounded, M/M/5 at load 0.05": markov("rare", 0.05, 0.25, 5, 4),
    "Bounded, M/M/30 at load 0.4": markov("rare", 0.15, 12, 30, 0.2),
    "Bounded, M/M/100 at load 0.6": markov("rare", 0.3, 60, 100, 0),
    "Bounded, wait behind a finite room": case(
        "rare", 0.1, tq.wait_tail, mmc(1.6, 2, waiting_room=3), 8
    ),
    "Bounded, wait behind a small room at 18 servers": case(
        "rare",
        0.15,
        tq.wait_tail,
        tq.Queue(tq.Exponential(rate=12), tq.Erlang(2, mean=1), 18, waiting_room=3),
        0.8,
    ),
    "Cycles, D/M/8, unequal, a full room": case(
        "rare",
        0.15,
        tq.length_tail,
        tq.Queue(tq.Deterministic(0.375), pools(1, 6, 3, 2), assignment="random", waiting_room=4),
        3,
    ),
    "Bounded, M/M/24, slow servers first": case(
        "rare",
        0.2,
        tq.wait_tail,
        tq.Queue(tq.Exponential(rate=7), pools(2, 10, 1, 14), assignment="first"),
        0,
    ),
    "Bounded, finite time": at_time("rare", 0.1, mmc(0.7), 25, 20),
    "Bounded, M/H2/32": case(
        "rare", 0.1, tq.wait_tail, tq.Queue(tq.Exponential(rate=19.2), H2, 32), 2.5
    ),
    "Bounded, M/E3/4 with a room, sojourn": case(
        "rare",
        0.15,
        tq.sojourn_tail,
        tq.Queue(tq.Exponential(rate=2.4), tq.Erlang(3, mean=1), 4, waiting_room=60),
        8,
    ),
    "Bounded, E2/H2/50, length": case(
        "rare", 0.2, tq.length_tail, tq.Queue(tq.Erlang(2, mean=1 / 30), H2, 50), 20
    ),
    "Bounded, M/lognormal/110/110": case(
        "rare",
        0.1,
        tq.loss_probability,
        tq.Queue(tq.Exponential(rate=60), LOGNORMAL[0], 110, waiting_room=0),
        truth=lambda: erlang_b(110, 60),
    ),
    "Bounded, M/Lomax(2.5)/20/20": case(
        "rare",
        0.1,
        tq.loss_probability,
        tq.Queue(tq.Exponential(rate=4), tq.Lomax(2.5, mean=1), 20, waiting_room=0),
        truth=lambda: erlang_b(20, 4),
    ),
    "Bounded, M/Empirical/30/30": case(
        "rare",
        0.1,
        tq.loss_probability,
        tq.Queue(
            tq.Exponential(rate=9), tq.Empirical([0.5, 10.5], [0.95, 0.05]), 30, waiting_room=0
        ),
        truth=lambda: erlang_b(30, 9),
    ),
    "Bounded, two long jobs at two servers": case(
        "rare", 0.1, tq.wait_tail, tq.Queue(tq.Exponential(rate=0.7), POWER, 2), 60
    ),
    "Steered walk, two routes": heavy(
        0.05, UNSEEN_POISSON, tq.LogNormal(mu=0, sigma=0.4), stats.lognorm(0.4), 30
    ),
    "Steered walk, a barely heavy tail": heavy(
        0.05, UNSEEN_POISSON, tq.Weibull(0.88, scale=1.6), stats.weibull_min(0.88, scale=1.6), 100
    ),
    "Plain, a long job in a million": case(
        "plain",
        0.15,
        tq.loss_probability,
        FAR,
        truth=lambda: mg1k_lengths(0.5, FAR.service.values, FAR.service.weights, 5)[-1],
    ),
    "Tagged job, a long job in a million": case(
        "rare",
        0.2,
        tq.sojourn_tail,
        tq.Queue(POISSON, tq.Empirical([1, 60], [1 - 1e-6, 1e-6]), discipline="lifo-preemptive"),
        80.5,
        truth=lambda: two_point_busy_period_tail(0.5, 60, 1e-6, 80.5),
    ),
    "Tagged job, processor sharing": case("rare", 0.1, tq.sojourn_tail, SHARED, 100),
    "Tagged job, processor sharing, loose": case("rare", 0.3, tq.sojourn_tail, SHARED, 100),
    "Largest job, M/Lomax(4)/1": heavy(0.02, POISSON, *LOMAX, 300),
    "Largest job, M/Lomax(1.5)/1": heavy(0.02, POISSON, *WILD_LOMAX, 200),
    "Largest job, M/lognormal/1": heavy(0.05, POISSON, *LOGNORMAL, 100),
    "Largest job, general arrivals": heavy(0.1, UNSEEN_POISSON, *LOMAX, 100),
    # No exact answer is known here. This reference errs by a small part of a standard error.
    "Bounded, M/Weibull(0.7)/2": case(
        "rare",
        0.2,
        tq.wait_tail,
        HEAVY_PAIR,
        4,
        truth=lambda: tq.wait_tail(HEAVY_PAIR, 4, method="plain", rtol=0.003, rng=0).value,
    ),
    "Plain, M/M/3": markov("plain", 0.01, 2.4, 3, 1),
    "Plain, M/M/3, few hits": markov("plain", 0.3, 2.4, 3, 15),
    "Plain, M/M/2 at load 0.99": markov("plain", 0.05, 1.98, 2, 50),
    "Plain, M/M/200": markov("plain", 0.1, 180, 200, 0),
    "Plain, unequal servers": case("plain", 0.05, tq.wait_tail, CHAINS["fastest"], 2),
    "Plain, processor sharing": case("plain", 0.05, tq.sojourn_tail, SHARED, 10),
    "Plain, finite time": at_time("plain", 0.05, mmc(0.7), 3, 10),
    "Plain, M/lognormal/1": heavy(0.1, POISSON, *LOGNORMAL, 10, "plain"),
    "Plain, loss with lognormal service": case(
        "plain", 0.02, tq.loss_probability, HEAVY_LOSS, truth=lambda: 2 / 21
    ),
    "Plain, mean wait": case(
        "plain",
        0.03,
        tq.summary,
        mmc(2.4, 3),
        field="mean_wait",
        truth=lambda: erlang_c(3, 2.4) / 0.6,
    ),
    "Twisted chain, a trace with memory 3": recorded("rare", 0.1, 3, 30),
    "Twisted chain, a trace with memory 40": recorded("rare", 0.1, 40, 30),
    "Twisted chain, modulated, 3 servers": case("rare", 0.15, tq.wait_tail, moods(1, 3, 3), 60),
    "Twisted chain, modulated, 24 servers": case("rare", 0.2, tq.wait_tail, moods(8, 14, 24), 0.5),
    "Twisted chain, a lone burst": after_a_burst(tq.wait_tail, 27),
    "Twisted chain, a lone long job": after_a_burst(tq.sojourn_tail, 50),
    "Plain, a trace with memory 40": recorded("plain", 0.05, 40, 6),
    "Plain, modulated": case("plain", 0.05, tq.wait_tail, moods(1, 3, 3), 4),
    "Priced, timeouts at M/M/50": case(
        "rare", 0.1, tq.abandon_probability, TIMEOUTS, truth=lambda: mmc_timeouts(35, 50, 1)
    ),
    "Priced, abandonment at M/M/30+U": case("rare", 0.15, tq.abandon_probability, SELDOM_BUSY),
    "Priced, served waits in overload": case("rare", 0.1, tq.wait_tail, OVERLOAD, 6, kind="served"),
    "Priced, Markov arrivals": endlessly_patient(
        0.1, tq.Queue(ON_AND_OFF, tq.Erlang(2, mean=1), 8), 4.77
    ),
    "Priced, one shift": case("rare", 0.15, tq.wait_tail, SHIFTS, 1.5, during=(4, 8)),
    "Priced, a length at a time": case("rare", 0.1, tq.length_tail, SHIFTS, 30, at=9),
    "Twisted chain, timeouts": chain_timeouts("rare", 0.15, 30),
    "Twisted chain, a line of impatient jobs": in_disguise(0.25, tq.length_tail, IMPATIENT, 18),
    "Twisted chain, sojourn with patience": in_disguise(0.1, tq.sojourn_tail, IMPATIENT, 20),
    "Twisted chain, short paths": in_disguise(0.06, tq.wait_tail, LIGHT, 8),
    "Plain, abandonment in overload": case("plain", 0.02, tq.abandon_probability, OVERLOAD),
    "Plain, one shift": case("plain", 0.1, tq.wait_tail, SHIFTS, 0.2, during=(4, 8)),
    "Plain, mean wait over all shifts": case("plain", 0.05, tq.summary, SHIFTS, field="mean_wait"),
    "Overtaking, a high class at 64 servers": case(
        "rare", 0.15, tq.wait_tail, FLEET, 0.4, job_class="a"
    ),
    "Overtaking, a low class": case("rare", 0.1, tq.wait_tail, THREE, 14, job_class="b"),
    "Overtaking, a class's length": case("rare", 0.15, tq.length_tail, THREE, 15, job_class="b"),
    "Overtaking, an interrupted class": case(
        "rare",
        0.15,
        tq.sojourn_tail,
        THREE.replace(discipline="preemptive-priority"),
        25,
        job_class="b",
    ),
    "Overtaking, LIFO at 4 servers": case(
        "rare", 0.15, tq.wait_tail, mmc(2, 4, discipline="lifo"), 45
    ),
    "Overtaking, random order at 4 servers": case(
        "rare", 0.1, tq.wait_tail, mmc(2, 4, discipline="random"), 20
    ),
    "Overtaking, a low class with heavy tails": case(
        "rare",
        0.2,
        tq.wait_tail,
        classes([(0.2, tq.Lomax(3.5, mean=1)), (0.3, tq.LogNormal(mean=1, sd=1))]),
        100,
        job_class="b",
        truth=lambda: ranked.priority_wait_tail(
            [(0.2, ranked.lomax(3.5, 1)), (0.3, ranked.lognormal(1, 1))], 1, 100
        ),
    ),
    "Overtaking, a busy period of M/Lomax(2.5)/1": case(
        "rare",
        0.2,
        tq.busy_period_tail,
        tq.Queue(POISSON, tq.Lomax(2.5, mean=1)),
        300,
        truth=lambda: ranked.busy_period_tail((0.5, ranked.lomax(2.5, 1)), 300),
    ),
    "Plain, controlled, M/M/3 at load 0.9": markov("plain", 0.02, 2.7, 3, 5),
    "Plain, controlled, mean wait at M/H2/2": case(
        "plain",
        0.01,
        tq.summary,
        tq.Queue(tq.Exponential(rate=1.8 / H2.mean), H2, 2),
        field="mean_wait",
    ),
    "Cycles, the largest of many": largest("rare", 0.1, mmc(0.5), 25, 1000),
    "Plain, the largest of many": largest("plain", 0.05, mmc(0.5), 6, 50),
    "Plain, the largest of many in a chain": largest("plain", 0.05, ONE_MOOD, 6, 50),
    "Plain, the virtual wait": case("plain", 0.03, tq.wait_tail, ERLANGS, 0.5, seen_by="time"),
    "Plain, timeouts in a chain": chain_timeouts("plain", 0.05, 3),
    "Plain, mean wait in a chain": case(
        "plain", 0.05, tq.summary, moods(1, 3, 3), field="mean_wait"
    ),
    "Plain, mean wait of a class": case(
        "plain", 0.05, tq.summary, THREE, job_class="b", field="mean_wait"
    ),
    "Plain, a low class": case("plain", 0.05, tq.wait_tail, THREE, 3, job_class="c"),
    "Bounded, the virtual wait": case(
        "rare", 0.15, tq.wait_tail, CHAINS["one server"], 100, seen_by="time"
    ),
    "Twisted passage, M/M/1": case(
        "rare",
        0.05,
        tq.passage_probability,
        mmc(0.5),
        30,
        100,
        truth=lambda: passage(0.5, 1, 30, 100),
    ),
    "Plain, a passage at M/M/3": case(
        "plain", 0.05, tq.passage_probability, mmc(2, 3), 6, 10, truth=lambda: passage(2, 3, 6, 10)
    ),
    "Cycles, M/E8/2, finest": case("rare", 0.001, tq.wait_tail, NEARLY_FIXED, 4),
}
