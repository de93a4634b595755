"""Laws and queues that several test files use."""

import warnings
from functools import cache

import numpy as np
import pytest

import tailq as tq
from tailq.chains import RecordedJobs, Recording
from truth.chain import Chain

H2 = tq.HyperExponential([0.8, 0.2], rates=[2.0, 1 / 3])
LOOPING = tq.PhaseType([0.7, 0.3, 0], [[-4, 2, 1], [1, -3, 1], [0.5, 0, -2]])
# Its tail falls like the third power over three decades, and the exact solver takes it.
_SCALES = 4.0 ** np.arange(6)
POWER = tq.HyperExponential(_SCALES**-3 / sum(_SCALES**-3), means=0.95 * _SCALES)
UNEQUAL = [tq.Erlang(3, mean=1), H2, tq.Exponential(rate=2)]
BURSTS = tq.MarkovArrivals([[-2.9, 0.1], [0.3, -1.0]], [[2.5, 0.3], [0.0, 0.7]])
ON_AND_OFF = tq.MarkovArrivals([[-5.88, 0.52], [0.52, -1.18]], [[5.36, 0], [0, 0.66]])
PAPER = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)

# Small enough for truth.chain.
CHAINS = {
    "equal": tq.Queue(tq.Erlang(2, mean=0.4), LOOPING, 3),
    "bursty": tq.Queue(tq.HyperExponential([0.9, 0.1], means=[0.5, 6]), tq.Erlang(4, mean=1), 2),
    "low load": tq.Queue(tq.Exponential(rate=0.7), H2, 2),
    "one server": tq.Queue(tq.Erlang(3, mean=2), H2),
    **{
        rule: tq.Queue(tq.Erlang(2, mean=0.4), UNEQUAL, assignment=rule)
        for rule in ("first", "fastest", "random")
    },
}


def names(cases, slow):
    """For parametrize."""
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in cases]


CHAIN_NAMES = names(CHAINS, slow={"equal", "bursty", "fastest"})


@cache
def chain(name):
    return Chain(CHAINS[name], 250)


def mmc(rate, servers=1, **options):
    return tq.Queue(tq.Exponential(rate=rate), tq.Exponential(rate=1), servers, **options)


def classes(parts, servers=1, discipline="priority"):
    """Named a, b, c and d. A number in place of a law of gaps is a Poisson rate."""
    members = {
        name: tq.JobClass(tq.Exponential(rate=gap) if np.isscalar(gap) else gap, *laws)
        for name, (gap, *laws) in zip("abcd", parts, strict=False)
    }
    return tq.Queue.of_classes(members, servers, discipline)


def day(rates, servers=1, interval=4, service=None, **options):
    """A list of servers or of laws has one for each interval."""
    service, servers = (
        tq.Schedule(each, interval) if isinstance(each, list) else each
        for each in (service or tq.Exponential(rate=1), servers)
    )
    return tq.Queue(tq.PoissonArrivals(tq.Schedule(rates, interval)), service, servers, **options)


SPELLS = [[0.98, 0.02], [0.05, 0.95]]
# A burst and a lull. The last gap is the mean of the others, as in any trace.
SHORT_GAPS, SHORT_SERVICES = [1, 0, 1, 2, 7, 5, 5, 3], [6, 3, 5, 2, 1, 4, 2, 3]


def short_trace(servers, memory, stretch=1, **options):
    times = np.append(0, np.cumsum(SHORT_GAPS[:-1])) * stretch
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its length and its ties
        return tq.Queue.from_trace(times, SHORT_SERVICES, servers, memory, **options)


def whole_trace(gaps, services, memory):
    """With the last gap as it is given, and not the mean of the others."""
    jobs = RecordedJobs(Recording(np.array(gaps, float), np.array(services, float)), memory)
    return tq.Queue(jobs, jobs.service)


def lone_long_job():
    """Gaps and service times. The long job follows a lull, so no burst leads there."""
    rng = np.random.default_rng(1)
    gaps, services = rng.poisson(4, 400), rng.integers(1, 4, 400)
    gaps[100:112], gaps[294:300], services[300] = 1, 3, 25
    gaps[300] = 30
    return gaps, services


def bursty_trace():
    """Spells of 100 jobs at a load of 4 between 400 at a load of 1.3."""
    rng = np.random.default_rng(1)
    means = np.tile(np.repeat([0.75, 0.25], [400, 100]), 8)
    return rng.exponential(means).cumsum(), rng.exponential(1, means.size)


def _tail(question, queue, *arguments, **keywords):
    return lambda **options: question(queue, *arguments, **keywords | options)


_SKEWED = tq.LogNormal(mean=1, sd=1)
_FAR = tq.Empirical([1, 300], [1 - 1e-6, 1e-6])
_HALF_LOAD = tq.Uniform(0, 4)
_MODULATED = tq.Queue.modulated(
    [[0.7, 0.3], [0.5, 0.5]], [_HALF_LOAD, H2], [H2, tq.Uniform(0, 2)], 2
)
_IMPATIENT = PAPER.replace(patience=tq.Uniform(0, 9))
_SHIFTS = day([1, 3, 0], [2, 4, 0], 4, [H2, _SKEWED, H2], patience=H2, waiting_room=8)
_CLASSES = classes([(BURSTS, tq.Uniform(0, 1), H2), (_HALF_LOAD, H2)], 3, "preemptive-priority")

# One quick question for each kernel of the core.
KERNELS = {
    "cycles": _tail(tq.wait_tail, PAPER, [5, 18]),
    "unequal cycles": _tail(tq.sojourn_tail, CHAINS["random"], 30, method="rare"),
    "fading lengths": _tail(tq.length_tail, mmc(2.6, 3), [9, 40], seen_by="time", method="rare"),
    "fading in one lane": _tail(
        tq.length_tail, tq.Queue(BURSTS, [H2, LOOPING]), [4, 30], method="rare"
    ),
    "controlled waits": _tail(tq.wait_tail, mmc(2.7, 3), [0, 3], method="plain"),
    "plain in a fleet": _tail(tq.wait_tail, mmc(70, 80), 0, method="plain"),
    "plain": _tail(tq.length_tail, PAPER, 2, method="plain"),
    "plain with features": _tail(
        tq.loss_probability, tq.Queue(BURSTS, LOOPING, 2, waiting_room=3), method="plain"
    ),
    "summary": lambda **options: tq.summary(PAPER, **options).mean_wait,
    "first passage": _tail(tq.wait_tail, tq.Queue(_HALF_LOAD, tq.Weibull(2, mean=1)), 9),
    "bounded twist": _tail(tq.wait_tail, mmc(12, 30), 0, method="rare"),
    "finite time": _tail(tq.length_tail, PAPER, 15, at=20),
    "plain at a time": _tail(tq.wait_tail, PAPER.replace(waiting_room=2), 0, at=5, method="plain"),
    "bounded twist with features": _tail(
        tq.sojourn_tail,
        tq.Queue(BURSTS, [_SKEWED, H2] * 3, waiting_room=6, arrival_batch=2, service_batch=2),
        4,
        method="rare",
    ),
    "redrawn waits": _tail(
        tq.wait_tail, tq.Queue(tq.Uniform(0, 0.2), _SKEWED, 12, waiting_room=3), 0.8, method="rare"
    ),
    "boosted long jobs": _tail(
        tq.loss_probability, tq.Queue(_HALF_LOAD, _FAR, waiting_room=4), method="plain"
    ),
    "tagged job with long jobs": _tail(
        tq.sojourn_tail, tq.Queue(_HALF_LOAD, _FAR, discipline="ps"), 30
    ),
    "busy periods": _tail(tq.wait_tail, mmc(0.5, discipline="lifo"), 1, method="plain"),
    "tagged job": _tail(tq.sojourn_tail, mmc(0.5, discipline="ps"), 40, method="rare"),
    "largest job": _tail(tq.wait_tail, tq.Queue(tq.Exponential(mean=2), _SKEWED), 100),
    "largest job in a walk": _tail(tq.wait_tail, tq.Queue(_HALF_LOAD, _SKEWED), 100),
    "steered walk": _tail(
        tq.wait_tail, tq.Queue(_HALF_LOAD, tq.LogNormal(mean=1, sd=0.5)), [9, 10]
    ),
    "plain trace": _tail(tq.wait_tail, short_trace(2, 3), 2, method="plain"),
    "twisted trace": _tail(tq.sojourn_tail, short_trace(2, 3), 30, method="rare"),
    "plain chain": _tail(tq.length_tail, _MODULATED, 2, method="plain"),
    "twisted chain": _tail(tq.loss_probability, _MODULATED.replace(waiting_room=12), method="rare"),
    "plain with patience": _tail(tq.abandon_probability, _IMPATIENT, method="plain"),
    "priced paths": _tail(tq.wait_tail, _IMPATIENT, 5, kind="served", method="rare"),
    "plain shifts": _tail(tq.wait_tail, _SHIFTS, 0.5, during=(2, 7), method="plain"),
    "priced shifts": _tail(tq.length_tail, _SHIFTS, 5, at=7, method="rare"),
    "twisted trace with patience": _tail(
        tq.abandon_probability, short_trace(2, 3, patience=tq.Uniform(15, 25)), method="rare"
    ),
    "plain classes": _tail(tq.wait_tail, _CLASSES, 0.5, job_class="b", method="plain"),
    "overtaking": _tail(tq.sojourn_tail, _CLASSES, 25, job_class="b", method="rare"),
    "overtaking at a fork": _tail(
        tq.wait_tail, classes([(3, _SKEWED), (5, H2)], 14), 0.5, job_class="a", method="rare"
    ),
    "overtaking at one server": _tail(
        tq.sojourn_tail, tq.Queue(_HALF_LOAD, _SKEWED, discipline="fb"), 60, method="rare"
    ),
    "overflow": _tail(
        tq.passage_probability, tq.Queue(BURSTS.scaled(9), H2, service_batch=2), 9, 50
    ),
    "long jobs": _tail(
        tq.wait_tail, tq.Queue(tq.Uniform(0, 3), tq.Weibull(0.7, mean=1), 2), 8, method="rare"
    ),
}
KERNEL_NAMES = names(KERNELS, slow={"bounded twist with features", "tagged job with long jobs"})


def numbers(estimate):
    """All that a seed determines."""
    return estimate.to_dict() | {"seconds": None}


def as_chain(queue):
    """The same queue, as a chain whose two states are alike."""
    moves = [[0.9, 0.1], [0.3, 0.7]]
    chain = tq.Queue.modulated(moves, [queue.arrival] * 2, [queue.service] * 2, queue.servers)
    return chain.replace(waiting_room=queue.waiting_room, patience=queue.patience)
