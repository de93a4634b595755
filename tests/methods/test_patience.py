"""Jobs that abandon, against closed forms and a job-by-job simulation."""

import math
import pickle
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

import tailq as tq
from models import BURSTS, H2, ON_AND_OFF, as_chain, bursty_trace, mmc
from truth import assert_agrees, assert_both_agree
from truth.formulas import erlang_a, erlang_b, mmc_timeouts, mmc_wait_tail
from truth.shifts import ShiftChain, serve_on_shifts, share, simulate

SKEWED = tq.LogNormal(mean=1, sd=1.2)
MODELS = {
    "M/M/3+U": mmc(2.8, 3, patience=tq.Uniform(0, 2)),
    "M/M/2+D, overloaded": mmc(3, 2, patience=tq.Deterministic(1.5)),
    "M/M/2+H2, a room": mmc(2.5, 2, patience=H2, waiting_room=3),
    "M/M/2, some balk": mmc(2, 2, patience=tq.Empirical([0, 0.7, 3], [0.2, 0.5, 0.3])),
    "U/lognormal/3+E2": tq.Queue(tq.Uniform(0, 0.7), SKEWED, 3, patience=tq.Erlang(2, mean=1)),
    "E2/U/2+Lomax, a room": tq.Queue(
        tq.Erlang(2, mean=0.45),
        tq.Uniform(0, 2),
        2,
        patience=tq.Lomax(0.8, scale=1),
        waiting_room=4,
    ),
}


@cache
def jobs_of(name):
    return simulate(MODELS[name], 150_000)


def figures(run):
    """Each question, with what the jobs say of it."""
    served, admitted = run.fates == "served", run.fates != "lost"
    stays = run.waits + run.services * served
    return [
        (tq.abandon_probability, share(run.fates == "abandoned")),
        (partial(tq.service_level, w=0.4), share(served & (run.waits <= 0.4))),
        (partial(tq.wait_tail, w=0.5), share(run.waits > 0.5, admitted)),
        (partial(tq.wait_tail, w=0.5, kind="served"), share(run.waits > 0.5, served)),
        (partial(tq.sojourn_tail, t=1.2), share(stays > 1.2, admitted)),
        (partial(tq.sojourn_tail, t=1.2, kind="served"), share(stays > 1.2, served)),
        (partial(tq.length_tail, n=1), share(run.waiting > 1)),
        (partial(tq.length_tail, n=1, count="system"), share(run.present > 1)),
    ]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        pytest.param(name, method, marks=[pytest.mark.slow] * (method == "rare"))
        for name in MODELS
        for method in ("exact", "plain", "rare")
        if method != "exact" or name.startswith("M/M")
    ],
)
def test_every_question_agrees_with_the_jobs(name, method):
    for question, truth in figures(jobs_of(name)):
        assert_agrees(question(MODELS[name], method=method, rtol=0.02, rng=1), *truth)


@pytest.mark.parametrize("name", MODELS)
def test_means_and_quantiles_agree_with_the_jobs(name):
    run, found = jobs_of(name), tq.summary(MODELS[name], rng=1)
    admitted = run.fates != "lost"
    assert_agrees(found.mean_wait, *share(run.waits, admitted))
    wait = tq.wait_quantile(MODELS[name], tail=0.25, rtol=0.003, rng=1).value
    above, error = share(run.waits > wait + 1e-6, admitted)
    assert above - 4 * error < 0.25 < share(run.waits > wait - 1e-6, admitted)[0] + 4 * error


@pytest.mark.parametrize(
    ("rate", "servers", "impatience"),
    [(0.5, 1, 2), (30, 10, 0.1), (95, 100, 1), (9000, 10_000, 3), (10_200, 10_000, 0.5)],
)
def test_erlang_a(rate, servers, impatience):
    queue = mmc(rate, servers, patience=tq.Exponential(rate=impatience))
    law = erlang_a(rate, servers, impatience)
    waiting = np.maximum(np.arange(law.size) - servers, 0)
    close = partial(pytest.approx, rel=1e-8, abs=0)
    assert tq.abandon_probability(queue).value == close(impatience * (law @ waiting) / rate)
    assert tq.wait_tail(queue, 0).value == close(law[servers:].sum())
    assert tq.length_tail(queue, 12).value == close(law[waiting > 12].sum())
    assert tq.summary(queue).mean_wait.value == close(law @ waiting / rate)


@pytest.mark.parametrize(
    ("rate", "servers", "timeout"), [(0.5, 1, 40), (80, 100, 1), (8, 10, 0.01)]
)
def test_timeouts(rate, servers, timeout):
    queue = mmc(rate, servers, patience=tq.Deterministic(timeout))
    truth = mmc_timeouts(rate, servers, timeout)
    assert tq.abandon_probability(queue).value == pytest.approx(truth, rel=1e-8, abs=0)
    assert_agrees(tq.abandon_probability(queue, method="rare", rtol=0.05, rng=1), truth)
    assert tq.wait_tail(queue, timeout).value == 0


def test_a_quantile_of_the_sojourn_time():
    queue = mmc(9, 10, patience=tq.Uniform(0, 2))
    time = tq.sojourn_quantile(queue, tail=1e-9).value
    assert tq.sojourn_tail(queue, time).value == pytest.approx(1e-9, rel=1e-7, abs=0)


def test_nobody_waits_at_the_start():
    found = tq.abandon_probability(MODELS["U/lognormal/3+E2"], at=0, method="rare")
    assert (found.value, found.method) == (0, "exact")


def test_the_logarithm_outlasts_the_value():
    found = tq.abandon_probability(mmc(0.5, patience=tq.Deterministic(4000)))
    assert found.log_value == pytest.approx(math.log(0.25) - 2000, rel=1e-11)


@pytest.mark.parametrize("method", ["exact", "plain", "rare"])
def test_offered_waits_and_a_fixed_time(method):
    queue = mmc(2.5, 2, patience=tq.Exponential(rate=0.5), waiting_room=12)
    chain = ShiftChain([2.5], [2], 4.0, 12, 0.5)
    for at, law in (None, chain.periodic()), (3, chain.at(3)):
        truth = chain.offered_tail(law, 0, 2) / (1 - law @ chain.is_lost(0))
        ask = partial(tq.wait_tail, queue, 2, at=at, method=method, rtol=0.04, rng=1)
        assert_agrees(ask(kind="offered"), truth)
        assert_agrees(ask(), truth * math.exp(-1))


RARE = {
    "short patience": (tq.length_tail, mmc(14, 10, patience=tq.Exponential(mean=0.2)), 16),
    "overload": (partial(tq.wait_tail, kind="served"), mmc(4.4, 4, patience=tq.Uniform(0, 7)), 6.5),
    "a fleet": (tq.wait_tail, mmc(70, 100, patience=tq.LogNormal(mean=1, sd=1)), 0.4),
    "sojourn": (tq.sojourn_tail, mmc(1.8, 2, patience=tq.Erlang(3, mean=9)), 22),
    "a curve": (tq.wait_tail, mmc(3, 4, patience=tq.Exponential(mean=5)), [1, 4, 7, 10]),
}


@pytest.mark.parametrize("name", RARE)
@pytest.mark.slow
def test_rare_events_agree_with_the_exact_solver(name):
    question, queue, level = RARE[name]
    truth = question(queue, level, method="exact").value
    assert np.min(truth) < 1e-7
    assert_agrees(question(queue, level, method="rare", rtol=0.05, rng=1), truth)


@pytest.mark.parametrize(
    "queue",
    [
        tq.Queue(tq.Exponential(rate=20), SKEWED, 32, patience=tq.Deterministic(0.2)),
        tq.Queue(BURSTS, H2, 6, patience=tq.Deterministic(2)),
        tq.Queue(tq.Uniform(0, 2), SKEWED, 8, patience=tq.Uniform(1, 3), arrival_batch=3),
    ],
    ids=["lognormal", "bursts", "batches"],
)
@pytest.mark.slow
def test_rare_and_plain_agree_for_other_laws(queue):
    ask = partial(tq.abandon_probability, queue, rtol=0.03, rng=1)
    assert_both_agree(ask(method="rare"), ask(method="plain"))


@pytest.mark.slow
def test_one_timeout_in_a_billion_on_a_lognormal_fleet():
    """A job times out only if it would have waited longer with no timeouts at all."""
    patient = tq.Queue(tq.Exponential(rate=90), tq.LogNormal(mean=1, sd=1.5), 128)
    found = tq.abandon_probability(
        patient.replace(patience=tq.Deterministic(0.3)), rtol=0.05, rng=1
    )
    bound = tq.wait_tail(patient, 0.3, rtol=0.05, rng=1).value
    assert (found.method, found.converged) == ("rare", True)
    assert 0.2 * bound < found.value < 0.5 * bound  # M/M/c has the factor 1 - load


@pytest.mark.parametrize("method", ["plain", "rare"])
def test_a_trace(method):
    """With a memory far past its length, the model plays the trace round and round."""
    arrivals, services = bursty_trace()
    gaps = np.append(np.diff(arrivals), np.diff(arrivals).mean())
    times = np.append(0, np.tile(gaps, 3).cumsum()[:-1])
    run = serve_on_shifts(times, np.tile(services, 3), np.full(times.size, 3.0), [3])
    queue = tq.Queue.from_trace(arrivals, services, 3, 1e9, patience=tq.Deterministic(3))
    found = tq.abandon_probability(queue, method=method, rtol=0.03, rng=1)
    assert_agrees(found, (run.fates[-gaps.size :] == "abandoned").mean(), 1e-4)


@pytest.mark.parametrize("kind", ["actual", "served", "offered"])
@pytest.mark.parametrize("times", [22, [0.5, 3, 8, 11, 14]])
@pytest.mark.parametrize("name", ["M/M/3+U", "M/M/2+H2, a room", "M/M/2, some balk"])
def test_rare_sojourn_times_in_a_chain(name, times, kind):
    truth = tq.sojourn_tail(MODELS[name], times, kind=kind, method="exact").value
    chain = as_chain(MODELS[name])
    assert_agrees(tq.sojourn_tail(chain, times, kind=kind, method="rare", rtol=0.03, rng=1), truth)


@pytest.mark.slow
def test_sojourn_times_in_a_trace():
    arrivals, services = bursty_trace()
    gaps = np.append(np.diff(arrivals), np.diff(arrivals).mean())
    clock, sizes = np.append(0, np.tile(gaps, 3).cumsum()[:-1]), np.tile(services, 3)
    run = serve_on_shifts(clock, sizes, np.full(clock.size, 5.0), [3])
    stays = (run.waits + sizes * (run.fates == "served"))[-gaps.size :]
    queue = tq.Queue.from_trace(arrivals, services, 3, 1e9, patience=tq.Deterministic(5))
    times = np.array([3, 4.5, 5.5])
    found = tq.sojourn_tail(queue, times, method="rare", rtol=0.08, rng=1)
    assert_agrees(found, np.mean(stays > times[:, None], axis=1), 1e-4)


def test_a_long_wait_in_an_overloaded_chain():
    """Its spells never end, but a path need not be longer than the queue's memory."""
    queue = mmc(35, 30, waiting_room=2, patience=tq.Exponential(mean=4))
    found = tq.sojourn_tail(as_chain(queue), 25, method="rare", rtol=0.05, rng=1)
    assert_agrees(found, tq.sojourn_tail(queue, 25, method="exact").value)
    assert found.jobs < 2e7


def test_sojourn_times_in_a_chain_where_nobody_waits():
    chain = as_chain(mmc(2, 2, patience=tq.Deterministic(0)))
    found = tq.sojourn_tail(chain, 20, method="rare", rtol=0.05, rng=1)
    assert_agrees(found, (1 - erlang_b(2, 2)) * math.exp(-20))


def test_a_long_line_of_impatient_jobs_in_a_chain():
    """Its jobs need not last until their start, and the twist of their patience knows that."""
    queue = mmc(0.8, patience=tq.Gamma(0.6, mean=3))
    found = tq.length_tail(as_chain(queue), 11, method="rare", rtol=0.1, rng=1)
    assert_agrees(found, tq.length_tail(queue, 11, method="exact").value)
    assert found.jobs < 2e7


def test_a_long_wait_in_a_chain_where_just_the_long_jobs_stay():
    service, patience = H2.scaled(1 / H2.mean), tq.Exponential(mean=10)
    queue = tq.Queue(tq.Exponential(rate=1.5), service, 2, patience=patience)
    options = {"kind": "offered", "method": "rare", "rtol": 0.03, "rng": 1}
    found = tq.wait_tail(as_chain(queue), 25, **options)
    assert_both_agree(found, tq.wait_tail(queue, 25, **options))
    assert found.jobs < 2e7


def test_auto_twists_where_a_plain_run_would_miss_the_long_jobs():
    queue = tq.Queue(tq.Exponential(rate=25), SKEWED, 40, patience=tq.Exponential(mean=1))
    found = tq.sojourn_tail(queue, 40, rtol=0.05, rng=1)
    assert found.method == "rare"
    assert_agrees(found, SKEWED.sf(40), 0.01 * SKEWED.sf(40))  # hardly any job waits


def test_endless_patience_changes_nothing():
    queue = mmc(2, 3, patience=tq.Deterministic(1e6))
    assert tq.wait_tail(queue, 9).value == pytest.approx(mmc_wait_tail(2, 3, 9), rel=1e-8)
    assert tq.service_level(mmc(2, 3), 1).value == pytest.approx(1 - mmc_wait_tail(2, 3, 1))


def test_bursts_that_build_up_slowly_are_not_missed():
    queue = tq.Queue(ON_AND_OFF, tq.Erlang(2, mean=1), 8)
    patient = queue.replace(patience=tq.Deterministic(1e7))
    found = tq.wait_tail(patient, 4.77, method="rare", rtol=0.04, max_seconds=math.inf, rng=1)
    assert_agrees(found, tq.wait_tail(queue, 4.77, method="exact").value)
    assert found.jobs < 5e7


def test_plans_for_abandonment():
    def left(rate, servers):
        law = erlang_a(rate, servers, 0.5)
        return 0.5 * (law @ np.maximum(np.arange(law.size) - servers, 0)) / rate

    queue = mmc(50, patience=tq.Exponential(rate=0.5))
    for limit in 0.3, 0.02, 1e-9:
        servers = tq.min_servers(queue, abandon=limit).servers
        assert left(50, servers) <= limit < left(50, servers - 1)
    rate = tq.max_arrival_rate(queue.replace(servers=20), abandon=0.1).queue.arrival_rate
    assert left(rate, 20) == pytest.approx(0.1, rel=1e-4)


def test_a_job_that_abandons_is_late():
    queue = mmc(50, patience=tq.Exponential(rate=4))
    servers = tq.min_servers(queue, wait=1, tail=0.05).servers
    levels = [tq.service_level(queue.replace(servers=c), 1).value for c in (servers - 1, servers)]
    assert levels[0] < 0.95 <= levels[1]


def test_patience_is_stored_and_takes_scipy_laws():
    queue = mmc(3, 2, patience=stats.gamma(2))
    assert pickle.loads(pickle.dumps(queue)) == queue != mmc(3, 2)
    same = mmc(3, 2, patience=tq.Erlang(2, mean=2))
    assert tq.abandon_probability(queue).value == pytest.approx(tq.abandon_probability(same).value)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: tq.abandon_probability(mmc(2, 3)), "patience is None"),
        (lambda: tq.min_servers(mmc(2), abandon=0.1), "patience is None"),
        (lambda: tq.wait_tail(mmc(2, 3, patience=H2), 1, kind="all"), "kind is 'all'"),
        (lambda: mmc(0.5, patience=H2, discipline="ps"), "patience is not supported"),
        (lambda: tq.decay(mmc(2, 3, patience=H2)), "patience is not supported"),
        (lambda: tq.cycle_tail(mmc(2, 3, patience=H2), 1), "patience is not supported"),
        (lambda: tq.wait_tail(mmc(2, 3, patience=H2), 9, method="asymptotic"), "patience"),
        (lambda: tq.wait_tail(MODELS["U/lognormal/3+E2"], 1, method="exact"), "no exact"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
