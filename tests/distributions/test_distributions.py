import copy
import math
import pickle
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy import integrate, linalg, stats

import tailq as tq
from models import H2, LOOPING


def phase_type_density(law):
    exits = -law.generator.sum(axis=1)
    return lambda x: law.initial @ linalg.expm(law.generator * x) @ exits


DENSITIES = [
    (tq.Exponential(mean=2), stats.expon(scale=2).pdf),
    (tq.Uniform(0.5, 3), stats.uniform(0.5, 2.5).pdf),
    (tq.Erlang(3, rate=2), stats.gamma(3, scale=0.5).pdf),
    (tq.Erlang(40, mean=2), stats.gamma(40, scale=0.05).pdf),
    (tq.Gamma(2.5, mean=1), stats.gamma(2.5, scale=0.4).pdf),
    (tq.Gamma(0.6, rate=1), stats.gamma(0.6).pdf),
    (H2, lambda x: 1.6 * math.exp(-2 * x) + 0.2 / 3 * math.exp(-x / 3)),
    (LOOPING, phase_type_density(LOOPING)),
    (
        tq.Mixture([tq.Uniform(0.5, 3), tq.Mixture([tq.Erlang(2, rate=1)], [1])], [0.25, 0.75]),
        lambda x: 0.1 * (0.5 < x < 3) + 0.75 * x * math.exp(-x),
    ),
]
LAWS = [law for law, _ in DENSITIES] + [tq.Deterministic(2), tq.Empirical([3, 0, 1, 1])]
each_density = pytest.mark.parametrize(("law", "density"), DENSITIES, ids=lambda x: repr(x)[:20])
each_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: repr(law)[:20])


def integral(function, low=0.0):
    ends = [low, *(end for end in (0.5, 3, 20, 300) if end > low)]
    return sum(integrate.quad(function, a, b, epsabs=1e-14)[0] for a, b in pairwise(ends))


@each_density
def test_moments_transform_and_tail_match_quadrature(law, density):
    for order in range(4):
        assert law.moment(order) == pytest.approx(integral(lambda x, k=order: x**k * density(x)))
    assert law.variance == pytest.approx(law.moment(2) - law.mean**2)
    for t in (-3, -0.01, 0.2):
        truth = math.log(integral(lambda x, t=t: math.exp(t * x) * density(x)))
        assert law.log_mgf(t) == pytest.approx(truth)
    for x in (0.1, 1, 2.5):
        assert law.sf(x) == pytest.approx(integral(density, x))


@each_density
@pytest.mark.parametrize("twist", [-2, 0, 0.2])
def test_twisted_samples_follow_the_twisted_density(law, density, twist):
    size = 200_000
    sample = law.sample(size, twist=twist, rng=1)
    tails = np.array([0.999, 0.9, 0.7, 0.5, 0.3, 0.1, 0.001])
    masses = [
        integral(lambda x: math.exp(twist * x) * density(x), low)
        for low in (0, *np.quantile(sample, 1 - tails))
    ]
    errors = np.sqrt(tails * (1 - tails) / size)
    assert np.all(np.abs(np.divide(masses[1:], masses[0]) - tails) < 4.5 * errors)
    assert abs(np.corrcoef(sample[1:], sample[:-1])[0, 1]) < 4.5 / math.sqrt(size)


def test_twisted_empirical_samples():
    values, weights = np.array([0, 1, 2.5, 4]), np.array([0.4, 0.3, 0.299, 0.001])
    sample = tq.Empirical(values, weights).sample(200_000, twist=1, rng=2)
    expected = weights * np.exp(values)
    counts = [np.sum(sample == value) for value in values]
    assert stats.chisquare(counts, expected / expected.sum() * sample.size).pvalue > 1e-4


@each_law
@pytest.mark.parametrize("t", [1e-12, -1e-12, 1e-200])
def test_log_mgf_keeps_its_digits_near_zero(law, t):
    assert law.log_mgf(t) == pytest.approx(t * law.mean + t**2 * law.variance / 2, rel=1e-13, abs=0)


def test_log_mgf_near_and_past_the_pole():
    t = 3 - 2.0**-45
    assert tq.Erlang(2, rate=3).log_mgf(t) == pytest.approx(2 * math.log(3 * 2.0**45), rel=1e-14)
    chain = tq.PhaseType([1, 0], [[-3, 3], [0, -3]])
    assert chain.log_mgf(t) == pytest.approx(2 * math.log(3 * 2.0**45), rel=1e-12)
    assert chain.log_mgf(3) == H2.log_mgf(0.34) == LOOPING.log_mgf(50) == math.inf


def test_log_mgf_of_bounded_laws_does_not_overflow():
    assert tq.Uniform(0, 2).log_mgf(1e4) == pytest.approx(2e4 - math.log(2e4))
    assert tq.Empirical([1, 2]).log_mgf([1e4, -1e4]) == pytest.approx(
        np.array([2e4, -1e4]) - math.log(2)
    )


def test_a_phase_that_is_never_reached_has_no_pole():
    assert tq.PhaseType([1, 0], [[-2, 0], [0, -0.1]]).log_mgf(1) == pytest.approx(math.log(2))


@pytest.mark.parametrize("x", [0.01, 30, 700, 1e5])
def test_log_tails_past_underflow(x):
    def truth(shape):
        return float(mpmath.log(mpmath.gammainc(shape, 2 * x, regularized=True)))

    assert tq.Gamma(7.5, rate=2).log_sf(x) == pytest.approx(truth(7.5), rel=1e-11, abs=1e-14)
    chain = tq.PhaseType(np.eye(5)[0], 2 * (np.eye(5, k=1) - np.eye(5)))
    assert chain.log_sf(x) == pytest.approx(truth(5), rel=1e-11, abs=1e-14)


def test_tails_are_strict():
    assert tq.Empirical([3, 0, 1, 1]).sf([-1, 0, 1, 2.9, 3]) == pytest.approx(
        [1, 0.75, 0.25, 0.25, 0]
    )


@each_law
def test_laws_are_values(law):
    law.sample(1)
    assert pickle.loads(pickle.dumps(law)) == law == copy.deepcopy(law)
    assert len({law, copy.deepcopy(law), tq.Deterministic(99)}) == 2
    with pytest.raises(AttributeError, match="immutable"):
        law.mean = 3


def test_a_law_keeps_its_own_copy_of_the_data():
    data = np.array([1.0, 2.0])
    law = tq.Empirical(data)
    data[:] = 7
    assert law.mean == 1.5
    assert not law.values.flags.writeable


@pytest.mark.parametrize("index", [2.001, 2.05, 2.9, 3.1])
def test_a_variance_that_is_barely_finite(index):
    assert tq.Lomax(index, mean=1).variance == pytest.approx(index / (index - 2))
