import math

import numpy as np
import pytest
from scipy import integrate

import tailq as tq
from models import H2, LOOPING
from truth import assert_agrees

GAP = tq.Exponential(rate=1.4)


@pytest.mark.parametrize(
    "offers",
    [
        [tq.Exponential(rate=1), tq.Exponential(rate=2)],
        [tq.Weibull(0.5, scale=1), tq.Weibull(0.5, scale=3)],
        [tq.Uniform(0, 2)] * 3,
        [H2, LOOPING, tq.Gamma(0.5, mean=1)],
        [tq.LogNormal(mean=1, sd=2), tq.Lomax(2, scale=1)],
        [tq.Empirical([0, 1, 3]), tq.Exponential(rate=1), tq.Deterministic(2)],
        [tq.Empirical([1, 2, 3])] * 2,
    ],
)
def test_the_fastest_offer_has_the_product_of_the_tails(offers):
    def product(x):
        return np.prod([offer.sf(x) for offer in offers], axis=0)

    queue, points = tq.compete(tq.Queue(GAP, offers)), np.array([0, 0.3, 1, 1.9, 20])
    assert queue.servers == 1
    assert queue.service.sf(points) == pytest.approx(product(points), rel=1e-8, abs=0)
    mean = (
        integrate.quad(product, 0, 4, points=[1, 2, 3])[0] + integrate.quad(product, 4, np.inf)[0]
    )
    assert queue.service.mean == pytest.approx(mean)
    assert np.mean(queue.service.sample(100_000, rng=1) > 0.3) == pytest.approx(
        product(0.3), abs=0.007
    )


def test_one_light_offer_makes_the_minimum_light():
    queue = tq.compete(tq.Queue(GAP, [tq.Lomax(1.5, mean=1), tq.Exponential(rate=1)]))
    assert tq.decay(queue).regime == "exponential"
    plain = tq.wait_tail(queue, 3, method="plain", rng=1, rtol=0.03)
    assert_agrees(tq.wait_tail(queue, 3, method="rare", rng=1), plain.value, plain.standard_error)


@pytest.mark.parametrize("shape", [0.5, 1, 2])
def test_the_capacity_ratio_of_weibull_servers(shape):
    result = tq.competition(tq.Queue(GAP, tq.Weibull(shape, mean=1), 9))
    assert result.capacity_ratio == pytest.approx(9 ** (1 - 1 / shape))
    assert result.growth_exponent == pytest.approx(1 - 1 / shape)
    assert result.pooled_capacity == pytest.approx(9)


def test_servers_that_are_never_quick_gain_nothing():
    for law in (tq.Uniform(1, 2), tq.LogNormal(mean=1, sd=1)):
        assert tq.competition(tq.Queue(GAP, law, 3)).growth_exponent == 1


def test_theorem_3():
    queue = tq.Queue(tq.Exponential(rate=0.6), tq.Lomax(1.5, scale=1.5), 3)
    result = tq.competition(queue)
    assert (result.pooled_tail_index, result.competing_tail_index) == (1, 3.5)
    approximate = tq.competition_tail(queue, 1e5)
    assert math.isnan(approximate.standard_error)
    assert_agrees(
        tq.wait_tail(tq.compete(queue), 1e5, rng=1), approximate.value, approximate.value / 1e3
    )
    with pytest.raises(tq.MethodError, match="power tails"):
        tq.competition_tail(tq.Queue(GAP, H2, 3), 10)
