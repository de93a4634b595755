"""Load and servers that change through the day, against a dense chain and the jobs themselves."""

import math
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import stats

import tailq as tq
from models import BURSTS, H2, day, mmc
from tailq.methods.exact import tails
from truth import assert_agrees, assert_both_agree
from truth.formulas import mmc_wait_tail
from truth.shifts import ShiftChain, share, simulate

SKEWED = tq.LogNormal(mean=1, sd=1)
# Rates, servers, interval, room and the rate of abandonment.
SMALL = {
    "overload and overtime": ([1, 4, 0.5], [2, 3, 1], 2.0, 6, 0.0),
    "closed hours": ([2, 0, 1.5], [3, 0, 0], 1.5, 7, 0.7),
    "short intervals": ([3, 0.5, 1, 2], [1, 3, 1, 4], 0.3, 5, 0.2),
}


def small(rates, servers, interval, room, impatience):
    patience = tq.Exponential(rate=impatience) if impatience else None
    return day(rates, servers, interval, waiting_room=room, patience=patience)


@pytest.mark.parametrize("method", ["exact", "plain", pytest.param("rare", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SMALL)
def test_a_small_day_against_its_chain(name, method):
    queue, chain = small(*SMALL[name]), ShiftChain(*SMALL[name])
    period, options = chain.interval * len(chain.rates), {"method": method, "rtol": 0.04, "rng": 1}
    kind = {"kind": "offered"} if queue.patience else {}
    parts = [(0.8 * period, 1.5 * period), (0, period), (0.1, 0.55 * period)]
    for first, last in parts[: 3 if method == "exact" else 1]:
        mean = partial(chain.mean, first=first, last=last)
        options["during"] = first, last - period * (last > period)
        lost = mean(lambda law, time: law @ chain.is_lost(time))
        waits = mean(partial(chain.offered_tail, wait=0.8), wait=0.8) / (1 - lost)
        crowded = mean(lambda law, _: law @ (chain.busy + chain.waiting > 4))
        assert_agrees(tq.loss_probability(queue, **options), lost)
        assert_agrees(tq.wait_tail(queue, 0.8, **kind, **options), waits)
        assert_agrees(tq.length_tail(queue, 4, "system", **options), crowded)
    del options["during"]
    law = chain.at(at := 1.1 * period)
    assert_agrees(tq.length_tail(queue, 2, at=at, **options), law @ (chain.waiting > 2))


GENERAL = {
    "exponential": day([4, 9, 0, 3], [5, 7, 2, 4], 5, patience=tq.Exponential(mean=2)),
    "lognormal": day([4, 9, 0, 3], [6, 8, 2, 5], 5, SKEWED),
    "laws by interval": day(
        [3, 5, 1],
        [4, 3, 0],
        3,
        [H2, tq.Uniform(0, 1), tq.Deterministic(2)],
        patience=tq.Uniform(0, 4),
    ),
    "renewal arrivals": tq.Queue(
        tq.Uniform(0, 1),
        SKEWED,
        tq.Schedule([4, 1], 3),
        patience=tq.Deterministic(2),
        waiting_room=3,
    ),
}


@pytest.mark.parametrize("name", GENERAL)
def test_each_interval_agrees_with_the_jobs(name):
    queue, run = GENERAL[name], simulate(GENERAL[name], 200_000)
    each = {"during": "each", "rtol": 0.03, "rng": 1}
    levels, waits = tq.service_level(queue, 1.1, **each), tq.wait_tail(queue, 0.3, **each)
    means = tq.summary(queue, **each)
    places = (run.times // queue.servers.interval).astype(int) % len(queue.servers)
    for place in range(len(queue.servers)):
        own = places == place
        if not own.any():
            assert math.isnan(levels.value[place])
            continue
        admitted = own & (run.fates != "lost")
        for found, (truth, error) in [
            (levels, share((run.fates == "served") & (run.waits <= 1.1), own)),
            (waits, share(run.waits > 0.3, admitted)),
            (means.mean_wait, share(run.waits, admitted)),
        ]:
            allowed = 4 * math.hypot(found.standard_error[place], error)
            assert found.converged
            assert abs(found.value[place] - truth) <= allowed
    assert_agrees(
        tq.sojourn_tail(queue, 2, kind="served", rng=1),
        *share(run.waits + run.services > 2, run.fates == "served"),
    )


def test_a_flat_schedule_is_the_steady_queue():
    flat, truth = day([2, 2, 2], [3, 3, 3]), mmc_wait_tail(2, 3, 20)
    assert tq.wait_tail(flat, 20, during="each").value == pytest.approx([truth] * 3, rel=1e-7)
    assert_agrees(tq.wait_tail(flat, 20, method="rare", rtol=0.05, rng=1), truth)
    assert tq.Queue(tq.PoissonArrivals(2), tq.Exponential(rate=1), 3) == mmc(2, 3)


def test_long_intervals_are_each_in_their_steady_state():
    busy = day([800, 900], [850, 960], interval=1e6)
    found = tq.wait_tail(busy, 0.1, during=[(1e5, 9e5), (11e5, 19e5)]).value
    assert found == pytest.approx([mmc_wait_tail(800, 850, 0.1), mmc_wait_tail(900, 960, 0.1)])


@pytest.mark.parametrize(
    ("method", "wait"), [("plain", 0.3), pytest.param("rare", 2, marks=pytest.mark.slow)]
)
def test_long_intervals_are_not_simulated_whole(method, wait):
    """In the second, the minute after servers leave has most of the rare waits."""
    queue = day([12, 3], [16, 8], interval=3e4)
    for during in (None, (3e4, 6e4), (1e4, 3.5e4)):
        ask = partial(tq.wait_tail, queue, wait, during=during)
        found = ask(method=method, rtol=0.05, rng=1)
        assert_agrees(found, ask(method="exact").value)
    first = tq.summary(queue, during=(0, 3e4), method="plain", rtol=0.05, rng=1).mean_wait
    assert_agrees(first, mmc_wait_tail(12, 16, 0) / 4)
    assert first.jobs < 64 * 12 * 3e4 / 2  # half of what the fewest blocks would take


def test_a_curve_for_each_interval():
    queue = GENERAL["exponential"]
    curves = tq.wait_tail(queue, [0.5, 1, 2], during="each")
    assert curves.value.shape == (4, 3)
    assert curves.value[3, 1] == pytest.approx(tq.wait_tail(queue, 1, during=(15, 20)).value)
    assert tq.Estimate.from_dict(curves.to_dict()).to_dict() == curves.to_dict()


RARE = {
    "the peak": (tq.wait_tail, day([40, 70, 20], [70, 100, 45], 6), 0.8, (6, 12)),
    "the whole day": (tq.wait_tail, day([2, 3, 1], 5, 2), 6, None),
    "backlog from before a lull": (tq.wait_tail, day([26.5, 33.9, 16], 30, 15), 4.15, (0, 15)),
    "backlog from other days": (tq.length_tail, day([0, 1.2], 2, 6), 41, (6, 12)),
    "a line during overtime": (tq.length_tail, day([60, 16], [118, 54], 6), 14, None),
    "just before closing": (
        partial(tq.wait_tail, kind="served"),
        day([18, 0], [54, 9], 2, patience=tq.Exponential(mean=0.7)),
        0.01,
        None,
    ),
    "overtime through a trough": (
        tq.wait_tail,
        day([3.8, 2.9, 1.7], [5, 5, 3], 6, patience=tq.Exponential(mean=0.2)),
        6.4,
        (12, 18),
    ),
}


@pytest.mark.parametrize("name", RARE)
@pytest.mark.slow
def test_rare_events_agree_with_the_exact_solver(name):
    question, queue, level, during = RARE[name]
    truth = question(queue, level, during=during, method="exact").value
    assert truth < 1e-5
    assert_agrees(question(queue, level, during=during, method="rare", rtol=0.07, rng=1), truth)


@pytest.mark.parametrize(
    "queue",
    [
        day([10, 20, 5], [22, 31, 16], 5, SKEWED),
        day([3, 6], 12, 4, [tq.Uniform(0, 3), SKEWED], patience=tq.Deterministic(1)),
        tq.Queue(BURSTS, SKEWED, tq.Schedule([9, 6], 5)),
    ],
    ids=["lognormal", "laws by interval", "bursts"],
)
@pytest.mark.slow
def test_rare_and_plain_agree_for_other_laws(queue):
    ask = partial(tq.wait_tail, queue, 0.4, rtol=0.04, rng=1)
    assert_both_agree(ask(method="rare"), ask(method="plain"))


@pytest.mark.slow
def test_short_jobs_on_top_of_long_ones():
    """While no job waits, the number in the system is Poisson."""
    queue = day([4, 80], 200, 6, [tq.Deterministic(5), tq.Uniform(0, 0.5)])
    times = (np.arange(6000) + 0.5) / 1000
    means = 4 * np.maximum(5 - times, 0) + 20 - 80 * np.maximum(0.5 - times, 0) ** 2
    found = tq.length_tail(queue, 80, "system", during=(6, 12), method="rare", rtol=0.1, rng=1)
    assert_agrees(found, stats.poisson.sf(80, means).mean())


def test_one_number_of_servers_for_the_whole_day():
    queue = day([2, 9, 1])
    servers = tq.min_servers(queue, wait=0.5, tail=0.01).servers
    late = [tq.wait_tail(queue.replace(servers=c), 0.5).value for c in (servers, servers - 1)]
    assert late[0] <= 0.01 < late[1]


def test_schedules_on_different_grids():
    coarse = tq.Queue(tq.PoissonArrivals(tq.Schedule([1, 2], 3)), H2, tq.Schedule([2, 3, 4], 2))
    fine = day([1, 1, 1, 2, 2, 2], [2, 2, 3, 3, 4, 4], 1, H2)
    assert tq.wait_tail(coarse, 1, rng=1).value == tq.wait_tail(fine, 1, rng=1).value
    assert pickle.loads(pickle.dumps(coarse)) == coarse != fine


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: tq.wait_tail(day([1, 5], [4, 2]), 1), "utilization is 1: over the period"),
        (lambda: tq.wait_tail(mmc(2, 3), 1, during=(0, 1)), "no Schedule"),
        (lambda: tq.wait_tail(day([1, 2], 3), 1, during=(8, 9)), "below the period of 8"),
        (lambda: tq.wait_tail(day([1, 2], 3), 1, during=(1, 1)), "no length"),
        (lambda: tq.wait_tail(day([1, 0], 3), 1, during=(4, 8)), "no job arrives"),
        (lambda: tq.wait_tail(day([1, 2], 3), 1, during=(0, 1), at=2), "during"),
        (lambda: tq.decay(day([1, 2], 3)), "Schedule is not supported"),
        (lambda: tq.max_tail(day([1, 2], 3), 1, jobs=9), "Schedule is not supported"),
        (lambda: day([0, 0]), "0 in every interval"),
        (lambda: day([1, -1]), "values"),
        (lambda: day([1, 1], [1.5, 2]), "whole"),
        (lambda: day([1, 1], [0, 0]), "servers"),
        (lambda: tq.Schedule([1] * 20_001, 1), "at most 20,000"),
        (lambda: day([1, 1], tq.Schedule([1, 2], math.pi)), "do not repeat together"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()


@pytest.mark.parametrize("options", [{"waiting_room": 5}, {"patience": tq.Uniform(0, 2)}])
def test_the_longest_wait_with_bounded_service(options):
    queue = day([9, 12], [2, 4], service=tq.Uniform(0.9, 1), **options)
    assert simulate(queue, 20_000).waits.max() <= 3
    curve = tq.wait_tail(queue, [2.7, 3], kind="offered", method="plain", rtol=0.2, rng=1)
    assert curve.low[0] > 0 == curve.high[1]


@pytest.mark.slow
def test_spells_whose_share_of_the_bound_underflows(monkeypatch):
    monkeypatch.setattr(tails, "certain_log_tails", lambda tail: np.full(tail.size, np.nan))
    service = tq.Uniform(0.5213161664003707, 1.4786838335996293)
    queue = day([1.0399156223226071, 0.6941461047853432], 1, 2, service, waiting_room=2)
    with pytest.warns(tq.ConvergenceWarning, match="no hits"):
        estimate = tq.wait_tail(
            queue, 22.737367544323206, during=(2, 4), rtol=0.05, max_seconds=1, rng=1
        )
    assert estimate.value == 0
