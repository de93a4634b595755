import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import tailq as tq
from models import BURSTS, H2, UNEQUAL, mmc
from truth import assert_agrees, assert_both_agree
from truth.chain import Chain
from truth.recursion import batch_mean, serve_in_batches

RARE = {"method": "rare", "rng": 1, "rtol": 0.03}
PLAIN = RARE | {"method": "plain"}
SIZES = {1: 0.5, 2: 0.3, 4: 0.2}


@pytest.mark.parametrize("queue", [tq.Queue(BURSTS, H2, 3), tq.Queue(BURSTS, UNEQUAL)])
@pytest.mark.slow
def test_markov_arrivals_match_the_chain(queue):
    truth = Chain(queue, 300)
    for question, arguments, values in [
        (tq.wait_tail, ([0, 15],), truth.wait_tail([0, 15])),
        (tq.sojourn_tail, (20,), truth.sojourn_tail(20)[0]),
        (tq.length_tail, ([1, 30], "system"), truth.length_tail([1, 30], "system")),
        (tq.length_tail, (30, "waiting", "time"), truth.length_tail(30, "waiting", "time")[0]),
    ]:
        assert question(queue, *arguments, method="exact").value == pytest.approx(values, rel=1e-8)
        assert_agrees(question(queue, *arguments, **RARE), values)
    assert_agrees(tq.wait_tail(queue, 1, **PLAIN), truth.wait_tail(1)[0])
    far = tq.length_tail(queue, [2000, 2001]).log_value
    assert tq.decay(queue).length_ratio == pytest.approx(np.exp(far[1] - far[0]), rel=1e-10)
    assert tq.wait_tail(queue, 900, method="asymptotic").log_value == pytest.approx(
        tq.wait_tail(queue, 900).log_value
    )


def test_a_modulated_poisson_process():
    by_rates = tq.MarkovArrivals.modulated_poisson([2.5, 1], [[0, 0.125], [0.0625, 0]])
    by_generator = tq.MarkovArrivals.modulated_poisson(
        [2.5, 1], [[-0.125, 0.125], [0.0625, -0.0625]]
    )
    assert (
        by_rates
        == by_generator
        == tq.MarkovArrivals([[-2.625, 0.125], [0.0625, -1.0625]], [[2.5, 0], [0, 1]])
    )
    steady = tq.Queue(
        tq.MarkovArrivals.modulated_poisson([0.8, 0.8], [[0, 1], [3, 0]]), tq.Exponential(rate=1)
    )
    assert tq.decay(steady).wait_rate == pytest.approx(0.2, rel=1e-12)


def test_arrival_batches_are_a_longer_service():
    # The first job of a batch waits as it would for whole batches: Erlang(2) work at rate 0.35.
    whole = tq.Queue(tq.Exponential(rate=0.35), tq.Erlang(2, rate=1))
    pairs = mmc(0.35, arrival_batch=2)
    assert pairs.utilization == pytest.approx(0.7)
    assert tq.decay(pairs).wait_rate == pytest.approx(tq.decay(whole).wait_rate, rel=1e-12)
    # The second one waits until the first has left, and leaves when the whole batch does.
    waits, sojourns = tq.wait_tail(pairs, 100, **RARE), tq.sojourn_tail(pairs, 100, **RARE)
    truth = (tq.sojourn_tail(whole, 100).value - tq.wait_tail(whole, 100).value) / 2
    error = waits.standard_error + sojourns.standard_error
    assert abs(sojourns.value - waits.value - truth) < 3 * error


def test_service_batches_match_the_geometric_law():
    # M/M^3/1: the number waiting falls by the ratio r, and the server is idle for a share p.
    queue = mmc(2, service_batch=3)
    r = brentq(lambda r: r**4 - 3 * r + 2, 0.1, 0.99)
    busy = 1 / (1 + (1 - r) / 2)
    assert tq.decay(queue).length_ratio == pytest.approx(r)
    assert_agrees(tq.length_tail(queue, [0, 80], **RARE), busy * r ** np.array([1, 81]))
    assert_agrees(
        tq.wait_tail(queue, [0, 50], **RARE), busy * np.exp(-(1 - r**3) * np.array([0, 50]))
    )


@pytest.mark.parametrize(
    ("arrival_batch", "service_batch", "room"),
    [(SIZES, None, None), (None, SIZES, None), (SIZES, 3, None), (3, SIZES, 5)],
)
@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.slow
def test_against_a_slow_simulation(arrival_batch, service_batch, room, lattice):
    rng = np.random.default_rng(2)

    def draws(batch, size=None):
        batch = batch if isinstance(batch, dict) else {batch or 1: 1.0}
        return rng.choice(list(batch), size, p=list(batch.values()))

    gaps, services = np.array([0.0, 1, 2, 5]), np.array([1.0, 2, 6])
    scale = 0.55 * np.mean(draws(service_batch, 10**5)) / np.mean(draws(arrival_batch, 10**5))
    services = np.round(4 * services * scale) / 4 if lattice else services * scale * np.sqrt(1.01)
    epochs = np.cumsum(rng.choice(gaps, 30_000))
    arrivals = np.repeat(epochs, draws(arrival_batch, epochs.size)).tolist()
    times, sizes = (
        iter(rng.choice(services, 10**5).tolist()),
        iter(draws(service_batch, 10**5).tolist()),
    )
    waits, waiting, system = serve_in_batches(
        arrivals, 2, room or np.inf, times.__next__, sizes.__next__
    )
    waits = waits[~np.isnan(waits)]

    batches = {"arrival_batch": arrival_batch, "service_batch": service_batch}
    queue = tq.Queue(tq.Empirical(gaps), tq.Empirical(services), 2, waiting_room=room, **batches)
    for options in (RARE, PLAIN):
        assert_agrees(tq.wait_tail(queue, 1, **options), *batch_mean(waits > 1 + 1e-9))
        assert_agrees(tq.length_tail(queue, 2, **options), *batch_mean(waiting > 2))
        assert_agrees(tq.length_tail(queue, 5, "system", **options), *batch_mean(system > 5))


@pytest.mark.parametrize(
    "queue",
    [
        tq.Queue(BURSTS, tq.Uniform(0, 1.4), 4, arrival_batch=SIZES),
        tq.Queue(
            tq.Uniform(0, 0.6), [tq.Uniform(0, 2), tq.Gamma(0.5, mean=1)], service_batch=SIZES
        ),
    ],
)
@pytest.mark.slow
def test_rare_and_plain_agree_on_laws_that_are_not_phase_type(queue):
    for question, arguments in [
        (tq.wait_tail, (3,)),
        (tq.sojourn_tail, (5,)),
        (tq.length_tail, (12, "waiting", "time")),
        (tq.length_tail, (18, "system", "time")),
    ]:
        assert_both_agree(question(queue, *arguments, **RARE), question(queue, *arguments, **PLAIN))


def test_batches_are_part_of_a_queues_value():
    queue = mmc(0.2, arrival_batch=SIZES, service_batch=2)
    assert pickle.loads(pickle.dumps(queue)) == queue != queue.replace(service_batch=3)
    assert (queue.arrival_batch, queue.service_batch) == (SIZES, 2)
    assert mmc(0.2, arrival_batch=1) == mmc(0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mmc(1, arrival_batch=0), "arrival_batch is 0"),
        (lambda: mmc(1, service_batch={1.5: 1}), "a size in service_batch is 1.5"),
        (lambda: mmc(1, arrival_batch={1: 0.5, 2: 0.2}), "must sum to 1"),
        (lambda: mmc(1, arrival_batch={}), "arrival_batch is empty"),
        (lambda: mmc(1, waiting_room=-1), "waiting_room is -1"),
        (lambda: tq.MarkovArrivals([[-2]], [[1]]), "each row must sum to 0"),
        (lambda: tq.MarkovArrivals(-np.eye(2), np.eye(2)), "reachable"),
        (
            lambda: tq.MarkovArrivals.modulated_poisson([1, 2], [[0.9, 0.1], [0.1, 0.9]]),
            "not probab",
        ),
        (lambda: tq.wait_tail(mmc(0.2, arrival_batch=2), 1, method="exact"), "for arrival_batch"),
    ],
)
def test_bad_models(call, message):
    with pytest.raises(ValueError, match=message):
        call()
