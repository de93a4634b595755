import dataclasses
import json
import math
import pickle
import re

import pytest

import tailq as tq
from models import PAPER, UNEQUAL


@pytest.mark.parametrize("thresholds", [18, [[0, 1000], [math.inf, 3]]])
def test_results_survive_json_and_pickle(thresholds):
    estimate = tq.wait_tail(PAPER, thresholds, rtol=0.1, rng=1)
    text = json.dumps(estimate.to_dict(), allow_nan=False)
    assert tq.Estimate.from_dict(json.loads(text)) == estimate
    assert pickle.loads(pickle.dumps(estimate)) == estimate


def test_format_1_opens_whole():
    stored = json.loads(
        '{"format": 1, "quantity": "P(wait > {})", "threshold": [18.0, "Infinity"],'
        ' "value": [1.5e-12, 0.0], "log_value": [-27.2, "-Infinity"],'
        ' "standard_error": [6e-15, 0.0], "relative_error": [0.004, null],'
        ' "low": [1.4e-12, 0.0], "high": [1.6e-12, 0.0], "confidence": 0.95, "method": "rare",'
        ' "converged": true, "jobs": 33429395, "seconds": 0.6, "seed": 4, "note": ""}'
    )
    assert stored.items() <= tq.Estimate.from_dict(stored).to_dict().items()
    with pytest.raises(ValueError, match="upgrade tailq"):
        tq.Estimate.from_dict(stored | {"format": 99})


@pytest.mark.parametrize(
    "path",
    [
        "model.Queue",
        "errors.MethodError",
        "progress.Progress",
        "distributions.discrete.Empirical",
        "distributions.gamma.Erlang",
        "distributions.markov_arrivals.MarkovArrivals",
        "distributions.mixture.Mixture",
        "distributions.panels.Panels",
        "distributions.phase_type.PhaseType",
        "distributions.skewed.LogNormal",
        "distributions.tabulated.Tabulated",
        "distributions.uniform.Uniform",
        "questions.replay.Replay",
        "results.estimate.Estimate",
        "results.plan.Plan",
        "results.records.Asymptote",
        "traces.result.TraceCheck",
    ],
)
def test_the_paths_that_stored_pickles_name_still_load(path):
    module, _, name = path.rpartition(".")
    assert pickle.loads(f"ctailq.{module}\n{name}\n.".encode()).__name__ == name


def test_results_are_immutable():
    estimate = tq.wait_tail(PAPER, [1, 2], rtol=0.1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.value = 0
    with pytest.raises(ValueError, match="read-only"):
        estimate.value[0] = 0


def test_a_value_past_underflow_prints_its_digits():
    text = repr(tq.wait_tail(PAPER, 1000, rtol=0.05, rng=1))
    assert re.match(r"P\(wait > 1000\) = 2\.\d+e-646 \+- [\d.]+%", text)


def test_queues_are_values():
    queue = tq.Queue(tq.Uniform(0, 1), UNEQUAL, assignment="random")
    assert pickle.loads(pickle.dumps(queue)) == queue != queue.replace(assignment="first")
    assert queue.utilization == pytest.approx(0.5)
    assert repr(PAPER.replace(servers=4)) == (
        "Queue(arrival=Uniform(low=0.0, high=1.0), service=Uniform(low=0.0, high=2.4), servers=4)"
    )


def test_an_upper_end_that_underflows_is_not_shown_as_0():
    estimate = tq.wait_tail(PAPER, 1000, rtol=0.1, rng=1)
    assert "between 0 and 1e-300" in repr(dataclasses.replace(estimate, relative_error=1.0))
