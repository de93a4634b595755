"""A small run of the study in calibration/, on its quickest case for most estimators."""

from functools import partial

import pytest

import tailq as tq
from calibration import CASES, SIMULATIONS, cross_check, method_of, study
from models import mmc
from tailq.methods.registry import METHODS


@pytest.mark.slow
def test_every_simulation_has_a_row():
    simulations = {method.name for method in METHODS if method.family in SIMULATIONS}
    assert set(map(method_of, CASES)) == simulations


@pytest.mark.parametrize(
    "name",
    [
        "Cycles, E2/E4/2, loose",
        "Cycles, M/H2/2",
        "Cycles, length over time",
        "Cycles, cycle maximum",
        "First passage, M/D/1",
        "Bounded, M/Empirical/30/30",
        "Plain, controlled, M/M/3 at load 0.9",
        "Plain, finite time",
        "Plain, mean wait",
        "Plain, processor sharing",
    ],
)
@pytest.mark.slow
def test_intervals_cover_and_are_centred(name):
    record = study(name, range(100))
    assert record.unconverged == 0
    assert record.covers(sigmas=2), record.coverage
    assert record.is_unbiased(sigmas=2), record.bias


@pytest.mark.slow
def test_intervals_allow_for_very_old_jobs():
    """They carry 2% of this value, which is the error of the shortest run."""
    record = study("Overtaking, a low class with heavy tails", range(300))
    assert record.covers(sigmas=2), record.coverage


@pytest.mark.slow
def test_methods_agree_on_random_questions():
    trials = {seed: cross_check.trial(seed, rtol=0.15, seconds=0.5) for seed in range(30)}
    trials = {seed: trial for seed, trial in trials.items() if trial}
    assert not {seed: faults for seed, trial in trials.items() if (faults := trial.faults())}
    compared = [sum(each.converged for each in t.answers.values()) > 1 for t in trials.values()]
    assert sum(compared) >= 5


def test_the_cross_check_sees_a_wrong_answer():
    queue = mmc(1, 2)
    ask = partial(tq.sojourn_tail, queue, 9)
    right, wrong = ask(), tq.sojourn_tail(queue, 12)
    assert (
        cross_check.Trial(ask, {"a": right, "b": ask(method="rare", rtol=0.05, rng=1)}).faults()
        == []
    )
    disagreement, bound = cross_check.Trial(ask, {"a": right, "b": wrong}).faults()
    assert (disagreement, bound[:20]) == ("a and b disagree", "b is below the bound")
