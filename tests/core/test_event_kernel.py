"""The vector kernels are fast paths: the event kernel must give the same answers."""

from functools import partial

import numpy as np
import pytest

import tailq as tq
from models import PAPER, numbers
from tailq.engine import translation
from tailq.query.features import Scope
from truth import assert_agrees, assert_both_agree
from truth.formulas import mmc_wait_tail

LATTICE = tq.Queue(tq.Empirical([0, 0.1, 0.3]), tq.Empirical([0.1, 0.2, 0.3]), 2)
WIDE = tq.Queue(tq.Gamma(0.5, mean=0.1), tq.Weibull(1.5, mean=1), 12)

QUESTIONS = {
    "one wait": partial(tq.wait_tail, w=0.2, method="plain"),
    "waits": partial(tq.wait_tail, w=[0, 0.1, 0.3], method="plain"),
    "sojourn": partial(tq.sojourn_tail, t=0.4, method="plain"),
    "waiting": partial(tq.length_tail, n=[0, 2], method="plain"),
    "system": partial(tq.length_tail, n=[1, 5], count="system", method="plain"),
    "over time": partial(tq.length_tail, n=[1, 5], count="system", seen_by="time", method="plain"),
    "cycle": partial(tq.cycle_tail, x=2, of="length", method="plain"),
    "window": partial(tq.max_tail, x=0.3, jobs=20, method="plain"),
    "mean wait": lambda queue, **options: tq.summary(queue, **options).mean_wait,
    "cycle length": lambda queue, **options: tq.summary(queue, **options).jobs_per_cycle,
    "rare wait": partial(tq.wait_tail, w=9, method="rare"),
    "rare length": partial(tq.length_tail, n=40, seen_by="time", method="rare"),
}


def leave_the_lanes(monkeypatch):
    monkeypatch.setattr(translation, "_VECTOR_KERNELS", Scope("", frozenset()))


@pytest.mark.parametrize("queue", [PAPER, LATTICE, WIDE], ids=["paper", "lattice", "wide"])
@pytest.mark.parametrize("name", QUESTIONS)
def test_the_lanes_agree_with_it(queue, name, monkeypatch):
    rtol = 0.06 if name.startswith("rare") else 0.02
    on_lanes = QUESTIONS[name](queue, rtol=rtol, rng=1)
    leave_the_lanes(monkeypatch)
    by_events = QUESTIONS[name](queue, rtol=rtol, rng=1)
    assert numbers(by_events) != numbers(on_lanes)
    assert_both_agree(by_events, on_lanes)


def test_it_agrees_with_erlangs_formula(monkeypatch):
    leave_the_lanes(monkeypatch)
    queue, waits = tq.Queue(tq.Exponential(rate=2), tq.Exponential(mean=1), 3), np.array([0, 2])
    assert_agrees(tq.wait_tail(queue, waits, method="plain", rng=1), mmc_wait_tail(2, 3, waits))


def test_a_long_line_survives_the_setting_back_of_the_clock():
    # By then 5,000 of the 3,000 + 2,500 jobs have left.
    queue = tq.Queue(tq.Deterministic(2), tq.Deterministic(1))
    options = {"at": 5000.5, "initial": 3000, "method": "plain", "max_seconds": 0.05}
    with pytest.warns(tq.ConvergenceWarning, match="no hits"):
        lengths = tq.length_tail(queue, [499, 500], "system", **options)
    with pytest.warns(tq.ConvergenceWarning, match="no hits"):
        waits = tq.wait_tail(queue, [499.4, 499.6], **options)
    assert lengths.value.tolist() == waits.value.tolist() == [1, 0]
