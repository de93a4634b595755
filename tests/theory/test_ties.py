"""A model in tenths has the answers of the same model in whole numbers, by every method."""

import numpy as np
import pytest

import tailq as tq
from truth import assert_both_agree

SIZES = np.array([1, 2, 3])


def model(unit, gap, **options):
    return tq.Queue(gap(unit), tq.Empirical(SIZES * unit), **options)


def poisson(unit):
    return tq.Exponential(mean=unit / 0.6)


def lattice(unit):
    return tq.Empirical(np.array([1, 4]) * unit)


@pytest.mark.parametrize("method", ["rare", "plain"])
@pytest.mark.parametrize(
    ("gap", "options"),
    [
        (poisson, {"servers": 3, "waiting_room": 4}),
        (poisson, {"servers": 12}),
        (poisson, {"servers": 2}),
        (lattice, {}),
        (lattice, {"waiting_room": 2}),
        (lattice, {"discipline": "lifo"}),
        (lattice, {"discipline": "ps"}),
    ],
)
def test_simulated_sojourns(gap, options, method):
    t = 2 if options.get("servers") == 12 else 3
    tenths, whole = (
        tq.sojourn_tail(model(unit, gap, **options), at, method=method, rtol=0.05, rng=seed)
        for seed, (unit, at) in enumerate([(0.1, t / 10), (1, t)])
    )
    assert_both_agree(tenths, whole)


def test_answers_that_need_no_simulation():
    assert tq.sojourn_tail(model(0.1, poisson, waiting_room=0), 0.3).value == 0
    assert tq.wait_tail(model(0.1, poisson, waiting_room=1), 0.3).value == 0
    fixed = tq.Queue(tq.Exponential(rate=1), tq.Deterministic(0.1 * 3))
    assert tq.sojourn_tail(fixed, 0.3).value == pytest.approx(0.3)
    assert tq.length_tail(fixed, 0, "system", at=0.3, initial=1, rng=1).value < 0.3
    assert tq.min_servers(fixed, sojourn=0.3, tail=0.1).servers == 2
    regular = tq.Queue(tq.Deterministic(0.1), tq.Deterministic(0.1 * 3), servers=5)
    assert tq.length_tail(regular, 2, "system").value == 0


def test_a_replay_makes_no_wait_out_of_rounding():
    assert not tq.replay([0, 0.1, 0.3], [0.1, 0.2, 1]).waits.any()
