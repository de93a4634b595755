"""Classes of jobs, and orders in which jobs overtake at several servers."""

import json
import math
import pickle
from functools import cache

import numpy as np
import pytest
from scipy import integrate, special

import tailq as tq
from models import BURSTS, H2, classes, mmc
from truth import assert_agrees, assert_both_agree, ranked
from truth.formulas import erlang_c, mmc_wait_tail
from truth.recursion import batch_mean

UNIT, SKEWED = tq.Exponential(rate=1), tq.LogNormal(mean=1, sd=1)
THREE = classes([(1.5, UNIT), (1, UNIT), (1.5, UNIT)], 5)
LOMAX = tq.Lomax(2.5, mean=1), ranked.lomax(2.5, 1)
LOGNORMAL = tq.LogNormal(mean=2, sd=3), ranked.lognormal(2, 3)
HEAVY = classes([(0.3, LOMAX[0]), (0.15, LOGNORMAL[0])])
STREAMS = [(0.3, LOMAX[1]), (0.15, LOGNORMAL[1])]
_MIXED = [(BURSTS, tq.Uniform(0, 1), H2), (tq.Erlang(2, mean=1), SKEWED), (0.4, H2, UNIT)]
SIMULATED = {
    **{rule: classes(_MIXED, 3, rule) for rule in ("priority", "preemptive-priority", "fifo")},
    **{
        rule: tq.Queue(tq.Uniform(0, 0.9), H2, 3, discipline=rule)
        for rule in ("lifo", "random", "sjf")
    },
}


@cache
def slow_run(name):
    return ranked.simulate(SIMULATED[name], 30_000)


def emptying_tail(births, deaths, jobs, time):
    """Of M/M/1 from that many jobs, by its density."""

    def density(t):
        log_rest = -((math.sqrt(deaths) - math.sqrt(births)) ** 2) * t
        bessel = special.ive(jobs, 2 * t * math.sqrt(births * deaths))
        return jobs / t * (deaths / births) ** (jobs / 2) * math.exp(log_rest) * bessel

    return integrate.quad(density, time, np.inf, epsabs=0, epsrel=1e-10)[0]


def test_the_highest_class_waits_an_exponential_time():
    truth = erlang_c(5, 4) * np.exp(-3.5 * np.array([0, 6]))
    assert tq.wait_tail(THREE, [0, 6], job_class="a").value == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(("name", "higher", "ahead"), [("b", 1.5, 2.5), ("c", 2.5, 4)])
def test_a_lower_class_waits_for_a_line_to_empty(name, higher, ahead):
    ratio = ahead / 5
    terms = [(1 - ratio) * ratio**n * emptying_tail(higher, 5, n + 1, 14) for n in range(200)]
    found = tq.wait_tail(THREE, 14, job_class=name)
    assert found.method == "exact"
    assert found.value == pytest.approx(erlang_c(5, 4) * sum(terms), rel=1e-7)


def test_all_jobs_are_a_mixture_of_the_classes():
    each = [tq.sojourn_tail(THREE, 9, job_class=name).value for name in "abc"]
    assert tq.sojourn_tail(THREE, 9).value == pytest.approx(np.average(each, weights=[3, 2, 3]))


def test_under_preemption_the_highest_class_is_alone():
    queue = classes([(20, UNIT), (90, SKEWED)], 64, "preemptive-priority")
    found = tq.wait_tail(queue, 0.1, job_class="a")
    assert found.value == pytest.approx(mmc_wait_tail(20, 64, 0.1), rel=1e-9)


def test_the_newest_job_first_and_the_busy_period_of_markov_queues():
    lifo = tq.wait_tail(mmc(2, 4, discipline="lifo"), 45)
    assert lifo.value == pytest.approx(erlang_c(4, 2) * emptying_tail(2, 4, 1, 45), rel=1e-7)
    period = tq.busy_period_tail(mmc(0.5, discipline="srpt"), 150)
    assert period.value == pytest.approx(emptying_tail(0.5, 1, 1, 150), rel=1e-7)


def test_random_order_is_processor_sharing_once_a_job_waits():
    shared = tq.sojourn_tail(mmc(0.5, discipline="ps"), 4 * 20).value
    found = tq.wait_tail(mmc(2, 4, discipline="random"), 20)
    assert (found.method, found.value) == ("exact", pytest.approx(erlang_c(4, 2) * shared))


def test_cobhams_mean_waits():
    queue = classes([(0.3, SKEWED), (0.2, tq.Deterministic(2))])
    in_service = (0.3 * 2 + 0.2 * 4) / 2
    waits = [tq.summary(queue, job_class=name).mean_wait for name in "ab"]
    assert [each.method for each in waits] == ["exact"] * 2
    assert [each.value for each in waits] == pytest.approx([in_service / 0.7, in_service / 0.21])
    stopped = tq.summary(queue.replace(discipline="preemptive-priority"), job_class="b")
    assert stopped.mean_sojourn.value == pytest.approx(2 / 0.7 + in_service / 0.21)


@pytest.mark.parametrize("name", SIMULATED)
def test_plain_runs_against_one_job_at_a_time(name):
    queue, run, options = SIMULATED[name], slow_run(name), {"method": "plain", "rng": 1}
    for index, own in enumerate(queue.classes or [None]):
        asked = options | {"job_class": own, "rtol": 0.03}
        mine = run.classes == index
        assert_agrees(tq.wait_tail(queue, 0.4, **asked), *batch_mean(run.waits[mine] > 0.4))
        assert_agrees(tq.sojourn_tail(queue, 1, **asked), *batch_mean(run.sojourns[mine] > 1))
        assert_agrees(tq.summary(queue, **asked).mean_wait, *batch_mean(run.waits[mine]))
        if own and queue.classes[own].patience:
            assert_agrees(tq.abandon_probability(queue, **asked), *batch_mean(run.gone[mine]))
        if "priority" in name:
            assert_agrees(tq.length_tail(queue, 0, **asked), *batch_mean(run.found[mine] > 0))


@pytest.mark.parametrize("kind", ["actual", "served", "offered"])
@pytest.mark.parametrize("question", [tq.wait_tail, tq.sojourn_tail])
@pytest.mark.parametrize(("rule", "other_rate"), [("fifo", 1), ("priority", 1e-9)])
def test_each_kind_of_time_of_an_impatient_class(rule, other_rate, question, kind):
    """The other class is alike, or too rare to matter."""
    queue = classes([(2, UNIT, H2), (other_rate, UNIT, H2)], 2, rule)
    truth = question(mmc(2 + other_rate, 2, patience=H2), 1.5, kind=kind, method="exact").value
    found = question(queue, 1.5, kind=kind, job_class="a", method="plain", rtol=0.02, rng=1)
    assert_agrees(found, truth)


@pytest.mark.parametrize(
    ("question", "queue", "x", "own"),
    [
        (tq.wait_tail, THREE, 6, "a"),
        (tq.wait_tail, THREE, 14, "b"),
        (tq.length_tail, THREE, 16, "b"),
        (tq.sojourn_tail, THREE.replace(discipline="preemptive-priority"), 25, "b"),
        (tq.wait_tail, classes([(20, UNIT), (25, UNIT)], 64), 0.4, "a"),
        (tq.wait_tail, classes([(2, UNIT), (9, UNIT)], 5), 6, "a"),
        (tq.wait_tail, mmc(2, 4, discipline="random"), 20, None),
        # Half of it is the job's own service, which a loose bound on the wait must not hide.
        (tq.sojourn_tail, mmc(22, 30, discipline="lifo"), 22.6, None),
    ],
)
@pytest.mark.slow
def test_rare_events_against_the_exact_solvers(question, queue, x, own):
    truth = question(queue, x, job_class=own, method="exact").value
    assert truth < 1e-6
    assert_agrees(question(queue, x, job_class=own, method="rare", rtol=0.1, rng=1), truth)


@pytest.mark.parametrize("name", SIMULATED)
@pytest.mark.slow
def test_rare_events_against_plain_runs(name):
    queue = SIMULATED[name]
    options = {"job_class": "b" if queue.classes else None, "rtol": 0.06, "rng": 1}
    rare, plain = (tq.wait_tail(queue, [1.5, 3], method=m, **options) for m in ("rare", "plain"))
    assert_both_agree(rare, plain)


@pytest.mark.slow
def test_rare_abandonment_against_a_plain_run():
    queue = classes([(3, SKEWED), (2, H2, tq.Uniform(1, 6))], 8)
    options = {"job_class": "b", "rtol": 0.05, "rng": 1}
    assert_both_agree(
        *(tq.abandon_probability(queue, method=m, **options) for m in ("rare", "plain"))
    )


_STACK = tq.Queue(tq.Exponential(rate=0.5), LOMAX[0], discipline="lifo")
_TRANSFORMS = {
    "high": (tq.wait_tail, HEAVY, "a", lambda t: ranked.priority_wait_tail(STREAMS, 0, t)),
    "low": (tq.wait_tail, HEAVY, "b", lambda t: ranked.priority_wait_tail(STREAMS, 1, t)),
    "interrupted": (
        tq.sojourn_tail,
        HEAVY.replace(discipline="preemptive-priority"),
        "b",
        lambda t: ranked.preemptive_sojourn_tail(STREAMS, 1, t),
    ),
    "lifo": (tq.wait_tail, _STACK, None, lambda t: ranked.lifo_wait_tail((0.5, LOMAX[1]), t)),
    "busy period": (
        tq.sojourn_tail,
        _STACK.replace(discipline="lifo-preemptive"),
        None,
        lambda t: ranked.busy_period_tail((0.5, LOMAX[1]), t),
    ),
}


@pytest.mark.parametrize("name", _TRANSFORMS)
@pytest.mark.slow
def test_heavy_tails_against_their_transforms(name):
    question, queue, own, truth = _TRANSFORMS[name]
    found = question(queue, 300, job_class=own, method="rare", rtol=0.08, rng=1)
    assert_agrees(found, truth(300))


@pytest.mark.parametrize("name", _TRANSFORMS)
def test_big_jump_asymptotes_against_the_transforms(name):
    question, queue, own, truth = _TRANSFORMS[name]
    found = question(queue, 2e4, job_class=own, method="asymptotic")
    assert found.value == pytest.approx(truth(2e4), rel=0.02)


@pytest.mark.parametrize("rule", ["ps", "srpt", "fb", "random", "sjf"])
@pytest.mark.slow
def test_the_other_asymptotes_against_simulation(rule):
    queue = _STACK.replace(discipline=rule)
    found = tq.sojourn_tail(queue, 400, rtol=0.1, rng=1)
    assert found.converged
    assert found.value == pytest.approx(tq.sojourn_tail(queue, 400, method="asymptotic").value, 0.2)


def test_no_asymptote_for_a_tail_that_the_flow_of_work_would_blur():
    queue = tq.Queue(tq.Exponential(rate=0.5), tq.Weibull(0.7, mean=1), discipline="ps")
    with pytest.raises(tq.MethodError, match="heavier than exp"):
        tq.sojourn_tail(queue, 400, method="asymptotic")


def test_decay_rates_are_the_slopes_of_the_tails():
    for name, regime in ("a", "exponential"), ("b", "busy period"), ("c", "exponential"):
        rates = tq.decay(THREE, job_class=name)
        slope = -np.diff(tq.wait_tail(THREE, [5000, 5001], job_class=name).log_value)[0]
        assert (rates.wait_rate, rates.regime) == (pytest.approx(slope, rel=1e-3), regime)
    assert tq.decay(HEAVY, job_class="b").tail_index == pytest.approx(1.5)


def test_a_quantile_by_class():
    found = tq.wait_quantile(THREE, tail=1e-9, job_class="a")
    assert found.value == pytest.approx(math.log(erlang_c(5, 4) / 1e-9) / 3.5)


def test_a_high_class_is_answered_while_a_low_one_cannot_keep_up():
    queue = classes([(2, UNIT), (9, UNIT)], 5)
    assert tq.wait_tail(queue, 1, job_class="a").value == pytest.approx(math.exp(-3))
    plain = tq.wait_tail(queue, 1, job_class="a", method="plain", rtol=0.03, rng=1)
    assert_agrees(plain, math.exp(-3))
    for own in ("b", None):
        with pytest.raises(tq.UnstableQueueError, match=r"class 'b' cannot keep up.*job_class='a'"):
            tq.wait_tail(queue, 1, job_class=own)


def test_what_impatient_classes_leave_is_measured():
    def queue(rate):
        return classes([(3, UNIT, tq.Deterministic(1e-6)), (rate, UNIT)], 2, "preemptive-priority")

    # Erlang's loss formula leaves 2 - 3 * 8 / 17 = 0.59 servers.
    assert tq.wait_tail(queue(0.3), 1, job_class="b", rtol=0.1, rng=1).converged
    with pytest.raises(tq.UnstableQueueError, match=r"leave time for about 0\.5[89]"):
        tq.wait_tail(queue(0.7), 1, job_class="b")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: tq.wait_tail(THREE, 1, job_class="z"), "pass one of 'a', 'b', 'c'"),
        (lambda: tq.wait_tail(mmc(0.5), 1, job_class="a"), "the queue has no classes"),
        (lambda: tq.Queue.of_classes({}), "has 0 entries"),
        (lambda: THREE.replace(discipline="ps"), "'priority', 'preemptive-priority', 'fifo'"),
        (lambda: mmc(1, 2, discipline="ps"), "'fifo', 'lifo', 'random', 'sjf'"),
        (lambda: tq.busy_period_tail(mmc(1, 2), 1), "pass one server"),
        (lambda: tq.wait_tail(THREE, 1, at=3), "ask about the steady state"),
        (lambda: tq.min_waiting_room(THREE, loss=0.1), "waiting_room is not supported"),
        (
            lambda: tq.wait_tail(SIMULATED["preemptive-priority"], 1, kind="offered"),
            "use 'actual' or 'served'",
        ),
    ],
)
def test_a_refusal_lists_what_is_possible(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


@pytest.mark.filterwarnings("ignore::tailq.ConvergenceWarning")
def test_an_event_that_the_bounds_take_for_impossible_gets_a_true_interval():
    """They count arrivals as a flow, which very regular ones are not."""
    regular = tq.Uniform(0.82, 2.02), tq.Uniform(0.86, 1.14)
    queue = classes([regular, (1e-9, tq.Deterministic(1e-3))])
    found = tq.wait_tail(queue, 2, job_class="a", method="rare", max_seconds=3, rng=1)
    assert found.low <= tq.wait_tail(tq.Queue(*regular), 2, rng=1).value <= found.high


def test_classes_can_be_stored():
    assert pickle.loads(pickle.dumps(SIMULATED["priority"])) == SIMULATED["priority"]
    found = tq.wait_tail(THREE, 6, job_class="a")
    assert tq.Estimate.from_dict(json.loads(json.dumps(found.to_dict()))) == found
