"""Random extreme but legal models: each question ends with a sound result or a clear error.

TAILQ_EXTREME_MODELS sets how many are tried.
"""

import json
import os
import warnings

import numpy as np
import pytest

import tailq as tq

MODELS = int(os.environ.get("TAILQ_EXTREME_MODELS", "60"))
LAWS = [
    lambda mean: tq.Exponential(mean=mean),
    tq.Deterministic,
    lambda mean: tq.Uniform(0, 2 * mean),
    lambda mean: tq.Uniform(mean * (1 - 1e-9), mean * (1 + 1e-9)),
    lambda mean: tq.Erlang(40, mean=mean),
    lambda mean: tq.Gamma(0.02, mean=mean),
    lambda mean: tq.HyperExponential([0.999, 0.001], means=[mean / 1.998, 500 * mean]),
    lambda mean: tq.Empirical([mean]),
    lambda mean: tq.Empirical([0, 100 * mean], [0.99, 0.01]),
    lambda mean: tq.Mixture([tq.Deterministic(0), tq.Exponential(mean=2 * mean)], [0.5, 0.5]),
    lambda mean: tq.LogNormal(mean=mean, sd=5 * mean),
    lambda mean: tq.Lomax(1.1, mean=mean),
    lambda mean: tq.Weibull(6, mean=mean),
]
FEATURES = [
    *[{}] * 5,
    {"waiting_room": 0},
    {"waiting_room": 50},
    {"arrival_batch": {1: 0.5, 3: 0.5}},
    {"service_batch": 3},
    *({"discipline": name} for name in ("ps", "srpt", "random")),
]
QUESTIONS = [
    lambda queue, time, jobs, **options: tq.wait_tail(queue, [0, time], **options),
    lambda queue, time, jobs, **options: tq.wait_tail(queue, time, **options),
    lambda queue, time, jobs, **options: tq.sojourn_tail(queue, time, **options),
    lambda queue, time, jobs, **options: tq.length_tail(queue, jobs, "system", "time", **options),
    lambda queue, time, jobs, **options: tq.length_tail(queue, jobs, at=time, **options),
    lambda queue, time, jobs, **options: tq.cycle_tail(queue, time, **options),
    lambda queue, time, jobs, **options: tq.max_tail(queue, time, jobs=10**6, **options),
    lambda queue, time, jobs, **options: tq.wait_quantile(queue, tail=1e-9, **options),
    lambda queue, time, jobs, **options: tq.summary(queue, **options).wait_probability,
]


def extreme_question(seed):
    rng = np.random.default_rng(seed)

    def any_of(items):
        return items[rng.integers(len(items))]

    scale, load = 10.0 ** any_of([-12, -5, 0, 7, 12]), any_of([1e-6, 0.01, 0.5, 0.9, 0.9999])
    features = any_of(FEATURES)
    servers = 1 if "discipline" in features else any_of([1, 1, 2, 7, 300])
    gap = scale / servers / load * (2 if "arrival_batch" in features else 1)
    queue = tq.Queue(any_of(LAWS)(gap), any_of(LAWS)(scale), servers, **features)
    return any_of(QUESTIONS), queue, scale * any_of([1e-3, 3, 1e4]), any_of([0, 10, 10_000])


@pytest.mark.parametrize("seed", range(MODELS))
@pytest.mark.slow
def test_an_extreme_model_gets_a_result_or_a_clear_error(seed):
    question, *arguments = extreme_question(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tq.ConvergenceWarning)
        try:
            estimate = question(*arguments, rng=seed, rtol=0.2, max_seconds=0.2)
        except tq.MethodError as error:
            refusal = str(error)
        else:
            refusal = ""
    if refusal:
        assert ": " in refusal  # the cause, then the way out
        return
    assert json.loads(json.dumps(estimate.to_dict(), allow_nan=False))
    assert estimate.converged or estimate.note
    if estimate.converged:
        assert np.all((estimate.low >= 0) & (estimate.low <= estimate.value))
        assert np.all(estimate.value <= estimate.high)
        assert np.all(estimate.high <= 1) or not estimate.quantity.startswith("P(")


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize("service", [0, 2, 8, 9, 10, 12])
def test_the_unit_of_time_does_not_matter(scale, service):
    def tail(unit):
        queue = tq.Queue(tq.Uniform(0, 4 * unit), LAWS[service](unit))
        return tq.wait_tail(queue, 5.1 * unit, rng=1, rtol=0.1)

    scaled, plain = tail(scale), tail(1)
    allowed = 4 * np.hypot(scaled.standard_error, plain.standard_error)
    assert scaled.value == pytest.approx(plain.value, abs=allowed, rel=1e-8)
