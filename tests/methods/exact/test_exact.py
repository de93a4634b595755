import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import tailq as tq
from models import CHAIN_NAMES, CHAINS, H2, LOOPING, PAPER, UNEQUAL, chain, mmc
from tailq.methods.exact import markov_arrivals, renewal_arrivals
from tailq.query.station import Station
from tailq.query.tail import Tail
from tailq.theory.decay import characteristic_root
from truth import assert_agrees
from truth.chain import Chain
from truth.formulas import erlang_c, gm1_ratio, md1_wait_tail, mmc_log_wait_tail, mmc_sojourn_tail

EXACT = {"method": "exact"}
RARE = {"method": "rare", "rng": 1, "rtol": 0.03}


def close(truth, rel=1e-9):
    return pytest.approx(truth, rel=rel, abs=0)


def solved(solver, queue):
    return solver.solve(Station(queue), characteristic_root(Station(queue)))


@pytest.mark.parametrize("name", CHAIN_NAMES)
@pytest.mark.parametrize("solver", [markov_arrivals, renewal_arrivals])
def test_both_solvers_match_the_chain(name, solver):
    queue, truth = CHAINS[name], chain(name)
    state = solved(solver, queue)
    times, lengths = np.array([0, 0.3, 9.0]), np.array([0, 1, 2, 3, 4, 25.0])

    def tails(*arguments):
        return np.exp(state.log_tails(Tail(Station(queue), *arguments)))

    assert tails("wait", times) == close(truth.wait_tail(times))
    assert tails("sojourn", times) == close(truth.sojourn_tail(times))
    assert tails("length", lengths) == close(truth.length_tail(lengths, "system"))
    assert tails("length", lengths, True) == close(truth.length_tail(lengths, "system", "time"))


@pytest.mark.parametrize("rule", ["first", "fastest", "random"])
def test_like_servers_that_are_listed_apart(rule):
    slow, fast = tq.Erlang(2, mean=2), tq.Exponential(mean=0.7)
    queue = tq.Queue(tq.Exponential(rate=1.5), [slow, fast, slow, slow], assignment=rule)
    assert tq.sojourn_tail(queue, 4, **EXACT).value == close(Chain(queue, 60).sojourn_tail(4)[0])


@pytest.mark.parametrize(("servers", "load"), [(40, 0.999), (30, 0.05), (25, 0.6)])
@pytest.mark.slow
def test_the_two_solvers_agree_at_any_depth(servers, load):
    queue = tq.Queue(tq.Erlang(2, mean=1 / (servers * load)), H2, servers)
    states = [solved(solver, queue) for solver in (markov_arrivals, renewal_arrivals)]
    for quantity in ("wait", "sojourn", "length"):
        tail = Tail(Station(queue), quantity, np.array([0, 3, 50, 2000, 1e5]))
        first, second = (state.log_tails(tail) for state in states)
        assert first == pytest.approx(second, abs=1e-9)
    first, second = (state.log_regeneration_rate() for state in states)
    assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize("load", [0.05, 0.999])
@pytest.mark.parametrize("solver", [markov_arrivals, renewal_arrivals])
def test_an_exponential_in_disguise_gives_erlang_c_past_underflow(load, solver):
    disguised = tq.PhaseType([0.5, 0.5], [[-3, 2], [1, -2]])  # leaves at rate 1 from both phases
    queue, waits = tq.Queue(tq.Exponential(rate=12 * load), disguised, 12), np.array([0, 1, 1e5])
    log_tails = solved(solver, queue).log_tails(Tail(Station(queue), "wait", waits))
    assert log_tails == pytest.approx(mmc_log_wait_tail(12 * load, 12, waits), abs=1e-9)


@pytest.mark.parametrize("rate", [990_000, 999_000.5])
def test_a_million_servers(rate):
    estimate = tq.wait_tail(mmc(rate, 10**6), 0)
    assert (estimate.method, estimate.standard_error) == ("exact", 0)
    assert estimate.value == estimate.low == estimate.high == close(erlang_c(10**6, rate))
    busy = tq.length_tail(mmc(500_000, 10**6), 503_000, count="system")
    assert busy.value == close(stats.poisson.sf(503_000, 500_000), 1e-8)


def test_a_chance_of_waiting_past_underflow():
    with mpmath.workdps(40):
        log_truth = 5000 * mpmath.log(500) - 500 - mpmath.loggamma(5001) - mpmath.log(0.9)
    assert tq.wait_tail(mmc(500, 5000), 0).log_value == pytest.approx(float(log_truth), abs=1e-9)


@pytest.mark.parametrize("rate", [1, 2, 2.5])
def test_sojourn_times_on_either_side_of_the_tie(rate):
    times = [0.1, 30, 600]
    truth = [mmc_sojourn_tail(rate, 3, t) for t in times]
    assert tq.sojourn_tail(mmc(rate, 3), times, **EXACT).value == close(truth)


ARRIVALS = [
    tq.Deterministic(0.4),
    tq.Uniform(0.1, 0.7),
    tq.Empirical([0, 0.1, 0.3, 1.2]),
    tq.Gamma(0.4, mean=0.4),
    tq.Mixture([tq.Deterministic(0.2), tq.PhaseType([1], [[-1 / 0.6]])], [0.5, 0.5]),
]


@pytest.mark.parametrize("arrival", ARRIVALS)
def test_takacs_formula_matches_the_embedded_chain(arrival):
    queue = tq.Queue(arrival, tq.Exponential(rate=0.3), 11)
    state = solved(renewal_arrivals, queue)
    lengths = np.array([10.0, 11, 40])
    for seen_by in ("arrival", "time"):
        truth = state.log_tails(Tail(Station(queue), "length", lengths, seen_by == "time"))
        closed = tq.length_tail(queue, lengths, "system", seen_by, **EXACT)
        assert closed.log_value == pytest.approx(truth, abs=1e-10)


def test_takacs_formula_where_a_term_is_zero_over_zero():
    gap = math.log(2)  # makes theta exactly the service rate
    queue = tq.Queue(tq.Deterministic(gap), tq.Exponential(rate=1), 2)
    truth = solved(renewal_arrivals, queue).log_tails(Tail(Station(queue), "wait", np.ones(1)))
    assert tq.wait_tail(queue, [1], **EXACT).log_value == pytest.approx(truth, abs=1e-11)


def test_one_server_with_constant_gaps():
    ratio = gm1_ratio(lambda s: math.exp(-1.25 * s))
    queue = tq.Queue(tq.Deterministic(1.25), tq.Exponential(rate=1))
    assert tq.wait_tail(queue, 50, **EXACT).value == close(ratio * math.exp(-50 * (1 - ratio)))


@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.slow
def test_renewal_arrivals_match_the_simulation(arrival):
    queue = tq.Queue(arrival, [LOOPING, H2, LOOPING], assignment="random")
    assert_agrees(tq.sojourn_tail(queue, 30, **RARE), tq.sojourn_tail(queue, 30, **EXACT).value)
    arguments = (queue, [1, 30], "system", "time")
    assert_agrees(tq.length_tail(*arguments, **RARE), tq.length_tail(*arguments, **EXACT).value)


@pytest.mark.parametrize("rate", [0.02, 0.7, 0.999])
def test_constant_service_at_one_server(rate):
    waits = [0, 0.4, 1, 17.3] + [300.5] * (rate > 0.5)
    estimate = tq.wait_tail(
        tq.Queue(tq.Exponential(rate=rate), tq.Deterministic(1)), waits, **EXACT
    )
    assert estimate.value == close([md1_wait_tail(rate, w) for w in waits])


def test_constant_service_at_several_servers():
    queue = tq.Queue(tq.Exponential(rate=4.0), tq.Deterministic(1.0), 5)
    assert tq.wait_tail(queue, [1, 12.5], **EXACT).value == close(
        [0.0754060615667, 1.3124283536e-12]
    )
    # Jobs in the system one service time later: those that waited, and the new ones.
    jobs = np.arange(250)
    step = stats.poisson.pmf(jobs - np.maximum(jobs - 5, 0)[:, None], 4.0)
    law = np.linalg.matrix_power(step, 4096)[0]
    lengths = tq.length_tail(queue, [0, 4, 60], count="system", **EXACT)
    assert lengths.value == close([law[n + 1 :].sum() for n in (0, 4, 60)])
    far = tq.sojourn_tail(queue, [1e6, 1e6 + 1], **EXACT).log_value
    assert far[0] - far[1] == pytest.approx(tq.decay(queue).wait_rate)


def random_law(rng, mean):
    size = rng.integers(1, 4)
    rates = rng.exponential(size=(size, size)) * (rng.random((size, size)) < 0.5)
    np.fill_diagonal(rates, 0)
    generator = rates - np.diag(rates.sum(axis=1) + rng.lognormal(size=size))
    initial = rng.dirichlet(np.ones(size))
    return tq.PhaseType(initial, generator * tq.PhaseType(initial, generator).mean / mean)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_random_models_agree_with_twisted_simulation(seed):
    rng = np.random.default_rng(seed)
    laws = [random_law(rng, rng.uniform(0.3, 3)) for _ in range(rng.integers(1, 4))]
    servers = [laws[i] for i in rng.integers(len(laws), size=rng.integers(1, 6))]
    capacity = sum(1 / law.mean for law in servers)
    arrival = random_law(rng, 1 / (capacity * rng.uniform(0.3, 0.93)))
    queue = tq.Queue(arrival, servers, assignment=str(rng.choice(["first", "fastest", "random"])))
    rates, depth = tq.decay(queue), rng.uniform(3, 60)
    question, level = [
        (tq.wait_tail, depth / rates.wait_rate),
        (tq.sojourn_tail, depth / rates.sojourn_rate),
        (tq.length_tail, depth / -math.log(rates.length_ratio)),
    ][seed % 3]
    assert_agrees(question(queue, level, **RARE), question(queue, level, **EXACT).value)


@pytest.mark.parametrize("servers", [1, 2, 5, 12, 23, 40])
@pytest.mark.parametrize("load", [0.05, 0.5, 0.95, 0.999])
@pytest.mark.slow
def test_a_sweep_never_fails(servers, load):
    gap = 1 / (servers * load)
    for arrival, service in [
        (tq.Erlang(2, mean=gap), H2),
        (tq.Deterministic(gap), tq.Erlang(2, mean=1)),
        (tq.Exponential(mean=gap), tq.Deterministic(1)),
    ]:
        log_tails = tq.wait_tail(
            tq.Queue(arrival, service, servers), [0, 1, 1e4], **EXACT
        ).log_value
        assert np.isfinite(log_tails).all()
        assert 0 > log_tails[0] > log_tails[1] > log_tails[2]


def test_a_solve_that_is_too_large_is_refused_and_auto_simulates():
    queue = tq.Queue(tq.Exponential(rate=36), tq.Erlang(8, mean=1), 40)
    with pytest.raises(tq.MethodError, match=r"too large here: 3\.77e\+08 states.*'rare'"):
        tq.wait_tail(queue, 3, **EXACT)
    assert tq.wait_tail(queue, 3, rtol=0.2).method == "rare"
    assert tq.wait_tail(tq.Queue(tq.Uniform(0, 1), UNEQUAL), 3).method == "exact"


def test_a_method_that_does_not_apply_names_those_that_do():
    with pytest.raises(tq.MethodError, match=r"needs phase-type service.*'rare', 'plain'"):
        tq.wait_tail(PAPER, 3, **EXACT)
