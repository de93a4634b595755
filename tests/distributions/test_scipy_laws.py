import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import tailq as tq
from truth import assert_agrees

RARE = {"method": "rare", "rng": 1, "rtol": 0.02}
GAP = tq.Exponential(rate=0.2)
new_style = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


def taken_in(law):
    return tq.Queue(GAP, law).service


@pytest.mark.parametrize(
    ("law", "native"),
    [
        (stats.expon(scale=2), tq.Exponential(mean=2)),
        (stats.gamma(a=2.5, scale=2), tq.Gamma(2.5, mean=5)),
        (stats.uniform(1, 2), tq.Uniform(1, 3)),
        (stats.lognorm(0.5, 0, math.e), tq.LogNormal(mu=1, sigma=0.5)),
        (stats.weibull_min(2, scale=3), tq.Weibull(2, scale=3)),
        (stats.lomax(3), tq.Lomax(3, scale=1)),
        (stats.burr12(2, 3, scale=4), tq.Burr(2, 3, scale=4)),
        (stats.rv_discrete(values=([1, 4], [0.5, 0.5])), tq.Empirical([1, 4])),
    ],
)
def test_known_families_become_native(law, native):
    assert taken_in(law) == native


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (tq.LogNormal(mean=1, sd=2), stats.lognorm(math.sqrt(math.log(5)), scale=5**-0.5)),
        (tq.Weibull(0.6, scale=2), stats.weibull_min(0.6, scale=2)),
        (tq.Weibull(3, scale=2), stats.weibull_min(3, scale=2)),
        (tq.Lomax(3, mean=1), stats.lomax(3, scale=2)),
        (tq.Burr(2, 2, scale=3), stats.burr12(2, 2, scale=3)),
        *[
            (law, law)
            for law in (
                stats.halfnorm(),
                stats.triang(0.3, 1, 2),
                stats.beta(0.5, 2),
                stats.gamma(2, loc=1),
                stats.invgauss(0.8),
                stats.pareto(3.5),
                stats.rv_histogram(([1, 0, 3], [0, 1, 2, 4]), density=False),
            )
        ],
    ],
)
@pytest.mark.slow
def test_moments_tails_transforms_and_twisted_samples(law, reference):
    law, points = taken_in(law), reference.ppf([0.01, 0.3, 0.7, 0.99])
    assert (law.mean, law.variance) == pytest.approx((reference.mean(), reference.var()), rel=1e-8)
    assert law.sf(points) == pytest.approx(reference.sf(points), rel=1e-8)
    assert law.log_mgf(-1e-13) == pytest.approx(-1e-13 * law.mean, rel=1e-7, abs=0)
    assert pickle.loads(pickle.dumps(law)) == law

    for twist in (0, -1.5, *[0.5] * math.isfinite(law.log_mgf(0.5))):

        def mass(low, high, twist=twist):
            return integrate.quad(
                lambda u: math.exp(twist * reference.ppf(u)), low, high, limit=200
            )[0]

        sample, shares = law.sample(100_000, twist=twist, rng=1), reference.cdf(points[:3])
        total = math.exp(law.log_mgf(twist))
        if twist < 0:
            assert total == pytest.approx(mass(0, 0.25) + mass(0.25, 1), rel=1e-6)
        below = np.array([mass(0, share) for share in shares]) / total
        seen = np.mean(sample[:, None] <= points[:3], axis=0)
        assert np.all(np.abs(seen - below) < 4.5 * np.sqrt(below * (1 - below) / sample.size))


def test_a_table_gives_what_the_native_law_does_far_out():
    class Disguised(stats.rv_continuous):
        def _logpdf(self, x):
            return np.log(4 * x) - 2 * x

        def _ppf(self, q):
            return stats.gamma.ppf(q, 2) / 2

    for rate in (0.05, 0.8):
        tabulated, native = (
            tq.Queue(tq.Exponential(rate=rate), law)
            for law in (Disguised(a=0)(), tq.Erlang(2, rate=2))
        )
        assert vars(tq.decay(tabulated))["wait_rate"] == pytest.approx(
            tq.decay(native).wait_rate, rel=1e-9
        )
        for question in (tq.wait_tail, tq.sojourn_tail):
            assert_agrees(question(tabulated, 200, **RARE), question(native, 200).value)


@pytest.mark.parametrize(
    ("law", "regime", "sojourn_rate_below", "index"),
    [
        (stats.halfnorm(), "exponential", None, None),
        (stats.geom(0.5), "exponential", math.log(2), None),
        (stats.pareto(2.5), "heavy", None, 1.5),
        (stats.invgamma(3), "heavy", None, 2),
        (stats.zipf(4), "heavy", None, 2),
        (stats.lognorm(1, loc=1), "heavy", None, None),
        (stats.geninvgauss(-4, 2), "boundary", 1.0, None),
    ],
)
def test_light_and_heavy_are_told_apart(law, regime, sojourn_rate_below, index):
    queue = tq.Queue(GAP, law)
    rates = tq.decay(queue)
    assert (rates.regime, rates.tail_index) == (regime, index and pytest.approx(index, rel=1e-3))
    assert queue.service.mean == pytest.approx(law.mean(), rel=1e-7)
    if sojourn_rate_below:
        assert queue.service.log_mgf(sojourn_rate_below * 1.001) == math.inf
        assert queue.service.log_mgf(sojourn_rate_below * 0.999) < math.inf


def test_a_transform_that_ends_before_the_load_reaches_one():
    # Section 4.4 of the processor-sharing paper.
    queue = tq.Queue(GAP, stats.geninvgauss(-4, 2), discipline="ps")
    rates = tq.decay(queue)
    assert "boundary" in rates.regime
    assert rates.sojourn_rate == pytest.approx(
        1 - 0.2 * math.expm1(queue.service.log_mgf(1 - 1e-9)), rel=1e-6
    )


def test_a_tail_that_cannot_be_told_takes_the_safe_method():
    queue = tq.Queue(GAP, stats.weibull_min(0.995, loc=0.1))
    assert "cannot be told" in tq.decay(queue).regime
    estimate = tq.wait_tail(queue, 0, **RARE)
    assert "cannot be told" in estimate.note
    assert_agrees(estimate, queue.utilization)


def test_a_discrete_law_keeps_its_atoms():
    queue = tq.Queue(tq.Deterministic(3), stats.geom(0.5))
    # The overshoot of a geometric time is geometric, so P(W > n) = ratio**n * P(W > 0).
    ratio = math.exp(-tq.decay(queue).wait_rate)
    assert_agrees(
        tq.wait_tail(queue, [0, 40], **RARE), (2 * ratio - 1) * ratio ** np.array([0, 40])
    )
    assert tq.asymptote(queue, rtol=0.2).lattice_span == 1


@new_style
def test_new_style_laws():
    assert taken_in(stats.Uniform(a=1, b=2)) == tq.Uniform(1, 2)
    assert taken_in(stats.Binomial(n=4, p=0.5)).sf(3) == pytest.approx(1 / 16)
    made = taken_in(2 * stats.make_distribution(stats.gamma)(a=3))
    assert pickle.loads(pickle.dumps(made)).log_mgf(0.25) == pytest.approx(
        3 * math.log(2), rel=1e-9
    )
    assert taken_in(stats.truncate(stats.Normal(mu=1, sigma=1), lb=0)).mean == pytest.approx(
        1.2876, abs=1e-4
    )


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(5, 1), "as low as -inf: a time cannot be negative"),
        (stats.gamma(math.nan), "NaN or invalid"),
        (stats.expon(scale=-1), "NaN or invalid"),
        (stats.pareto(0.9), "mean is infinite"),
        (stats.lomax(1), "mean is infinite"),
        (stats.gamma([1, 2]), "an array of laws"),
        (stats.gamma, "no parameters"),
    ],
)
def test_laws_that_cannot_be_times(law, message):
    with pytest.raises((TypeError, ValueError), match=message):
        taken_in(law)


class Spiked(stats.rv_continuous):
    """Exponential, but once in ten million about 5,000."""

    def _pdf(self, x):
        return (1 - 1e-7) * np.exp(-x) + 1e-7 * stats.norm.pdf(x, 5000.3, 0.01)

    def _sf(self, x):
        return (1 - 1e-7) * np.exp(-x) + 1e-7 * stats.norm.sf(x, 5000.3, 0.01)

    def _cdf(self, x):
        return 1 - self._sf(x)


BINS = stats.rv_histogram((np.arange(60) % 7, np.linspace(0, 3, 61) ** 2), density=False)


@pytest.mark.parametrize(
    "law",
    [
        stats.randint(0, 3_000_000),
        stats.randint(5, 10**9),
        stats.geom(1e-6),
        stats.nbinom(2, 1e-6),
        stats.poisson(3, loc=0.1),
        stats.binom(10**7, 0.5),
        stats.truncnorm(-0.7 / 0.3, 5, loc=0.7, scale=0.3),
        stats.gamma(0.25, loc=0.02),
        stats.beta(0.3, 0.5, 1, 2),
        BINS(loc=0.3),
        BINS(loc=2, scale=0.1),
    ],
)
def test_awkward_laws_keep_their_mean_variance_and_tail(law):
    taken, points = taken_in(law), law.ppf([0.1, 0.5, 0.999]) + 0.01
    assert (taken.mean, taken.variance) == pytest.approx((law.mean(), law.var()), rel=1e-6)
    assert taken.sf(points) == pytest.approx(law.sf(points), rel=1e-5, abs=1e-12)


def test_a_narrow_part_is_found():
    assert taken_in(Spiked(a=0)()).sf(5000) == pytest.approx(1e-7, rel=1e-6)


@new_style
def test_a_narrow_part_of_a_mixture_is_kept():
    parts = [stats.Uniform(a=0, b=2), stats.Uniform(a=1000, b=1000.001)]
    law = taken_in(stats.Mixture(parts, weights=[1 - 1e-9, 1e-9]))
    assert law.sf(999) == pytest.approx(1e-9)


@pytest.mark.parametrize(
    ("method", "claim", "message"),
    [
        ("_stats", lambda self: (1.1, None, None, None), "mean comes to 1, and SciPy has 1.1"),
        ("_sf", lambda self, x: np.exp(-1.01 * x), "its tail at"),
        ("_pdf", lambda self, x: 0.9 * np.exp(-x), "mass comes to 0.9"),
    ],
)
def test_a_law_that_disagrees_with_its_table_is_refused(method, claim, message):
    members = {"_pdf": lambda self, x: np.exp(-x), method: claim}
    with pytest.raises(ValueError, match=rf"{message}.*pass tq\.Empirical"):
        taken_in(type("Odd", (stats.rv_continuous,), members)(a=0)())
