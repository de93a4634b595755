import math

import numpy as np
import pytest

import tailq as tq
from models import H2, PAPER, UNEQUAL, mmc
from truth.chain import Chain
from truth.formulas import gm1_ratio


@pytest.mark.parametrize("load", [1e-6, 0.3, 0.8, 0.9999])
@pytest.mark.parametrize("servers", [1, 3, 500])
def test_markov_queues(load, servers):
    rates = tq.decay(mmc(load * servers, servers))
    assert rates.wait_rate == pytest.approx(servers * (1 - load), rel=1e-10)
    assert rates.length_ratio == pytest.approx(load, rel=1e-10)
    assert rates.sojourn_rate == pytest.approx(min(1, servers * (1 - load)))
    assert rates.server_twists == pytest.approx((1 - load,) * servers)


def test_the_papers_figures():
    rates = tq.decay(PAPER)
    assert (rates.wait_rate, rates.length_ratio) == pytest.approx((1.486217, 0.520633), abs=1e-6)


def test_unequal_exponential_servers_pool_their_rates():
    rates = tq.decay(tq.Queue(tq.Exponential(rate=3), [tq.Exponential(rate=r) for r in (1, 4, 1)]))
    assert rates.server_twists == pytest.approx((0.5, 2, 0.5), rel=1e-12)


def test_unequal_servers_match_the_chain():
    queue = tq.Queue(tq.Erlang(2, mean=0.3125), UNEQUAL)
    near, far = Chain(queue, 200).length_tail([70, 71])
    assert tq.decay(queue).length_ratio == pytest.approx(far / near, rel=1e-6)


@pytest.mark.parametrize("gap", [1.25, 20, 100])
def test_a_root_within_rounding_of_the_pole(gap):
    rates = tq.decay(tq.Queue(tq.Deterministic(gap), tq.Exponential(rate=1)))
    ratio = gm1_ratio(lambda s: math.exp(-gap * s))
    assert rates.length_ratio == pytest.approx(ratio, rel=1e-10, abs=0)
    assert rates.wait_rate == pytest.approx(1 - ratio)


@pytest.mark.parametrize(
    ("arrival", "service", "servers"),
    [
        (tq.Deterministic(0.4), tq.Deterministic(1), 3),
        (tq.Uniform(0.1, 2), tq.Uniform(0, 0.1 + 0.2), 3),
        (tq.Deterministic(1.1), [tq.Deterministic(1.5), tq.Uniform(3, 3.5)], None),
    ],
)
def test_bounded_waits_have_no_root(arrival, service, servers):
    rates = tq.decay(tq.Queue(arrival, service, servers))
    assert (rates.regime, rates.wait_rate, rates.length_ratio) == ("bounded", math.inf, 0)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_time_does_not_matter(unit):
    def rates(scale):
        service = tq.HyperExponential(H2.probs, rates=H2.rates / scale)
        servers = [service, tq.Uniform(0, scale), tq.Gamma(0.3, mean=scale)]
        return tq.decay(tq.Queue(tq.Empirical(np.array([0, 0.2, 1]) * scale), servers))

    assert rates(unit).wait_rate * unit == pytest.approx(rates(1).wait_rate, rel=1e-12)
