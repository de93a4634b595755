"""A Markov-modulated Poisson process fitted to timestamps by maximum likelihood."""

import numpy as np
from numpy.typing import ArrayLike

from ..chains.trace import checked_arrivals
from ..distributions import MarkovArrivals
from ..errors import ConvergenceWarning
from ..numerics.arrays import Floats
from ..support import checks, notices
from .likelihood import expectations

MOST_STATES = 8
_JOBS_PER_PARAMETER = 10  # the usual least for a fit
_STARTING_SPELLS = (5, 50, 500)  # jobs between switches; the likelihood has a peak for each scale
_EM_STEPS = 6  # only to start the optimiser off
_MOST_STEPS = 300  # of the optimiser; a flat likelihood would take for ever
_FASTEST = 1e6  # times the mean rate


def fit_markov_arrivals(
    arrival_times: ArrayLike, states: int = 2, *, most_jobs: int = 50_000
) -> MarkovArrivals:
    """Poisson arrivals whose rate switches among `states` values, fitted to timestamps.

    The result has the trace's mean rate, and its phases go from the slowest to the fastest. The
    same timestamps give the same result. Judge it with `check_trace`: it describes the arrivals
    only, and a likelier fit need not give a better tail.

    Parameters
    ----------
    arrival_times
        Clock times in any order: numbers, or datetimes, for which rates are per second. Ties are
        taken for rounding, and spread over the smallest step of the clock.
    states
        From 1, a Poisson process, to 8.
    most_jobs
        A longer trace is thinned to this many, which bounds the work. Thinning keeps the phases,
        but blurs bursts that it leaves with only a few jobs.

    Examples
    --------
    >>> import numpy as np
    >>> import tailq as tq
    >>> gaps = np.random.default_rng(1).exponential(np.tile(np.repeat([1, 0.2], 500), 4))
    >>> tq.fit_markov_arrivals(gaps.cumsum()).d1.diagonal().round()
    array([1., 5.])
    """
    states = checks.whole("states", states, 1, MOST_STATES)
    fewest = _JOBS_PER_PARAMETER * states**2
    most_jobs = checks.whole("most_jobs", most_jobs, fewest, 10**9)
    times = np.sort(checked_arrivals(arrival_times))
    if times.size < fewest:
        raise ValueError(
            f"arrival_times has {times.size} jobs, and states={states} needs at least {fewest}: "
            "pass a longer trace or fewer states"
        )
    rate = (times.size - 1) / float(times[-1])
    if states == 1:
        return MarkovArrivals.modulated_poisson([rate], [[0]])

    gaps = _gaps_to_fit(times, most_jobs)
    unit = float(gaps.mean())
    fitted = _most_likely(gaps / unit, states) / unit
    order = np.argsort(fitted.diagonal())
    speeds = fitted.diagonal()[order]
    switching = (fitted - np.diag(fitted.diagonal()))[np.ix_(order, order)]
    # This undoes the thinning, and the rounding in the mean rate.
    scale = rate / MarkovArrivals.modulated_poisson(speeds, switching).rate
    return MarkovArrivals.modulated_poisson(speeds * scale, switching)


def _gaps_to_fit(times: Floats, most_jobs: int) -> Floats:
    # Evenly spaced choices would look more regular than Poisson. A fixed seed makes them repeat.
    rng, gaps = np.random.default_rng(0), np.diff(times)
    if not gaps.all():  # a gap of zero has an unbounded likelihood
        times = times + rng.random(times.size) * gaps[gaps > 0].min()
    if times.size > most_jobs:
        times = rng.choice(times, most_jobs, replace=False)
    return np.diff(np.sort(times))


def _most_likely(gaps: Floats, states: int) -> Floats:
    """EM picks among the starts. It crawls near the peak, so a quasi-Newton method finishes."""
    from scipy.optimize import Bounds, minimize

    starts = [_start(gaps, states, min(spell, gaps.size // states)) for spell in _STARTING_SPELLS]
    for _ in range(_EM_STEPS):
        starts = [_em_step(rates, gaps) for rates in starts]
    seen, start = max(
        ((expectations(rates, gaps), rates) for rates in starts),
        key=lambda pair: pair[0].log_likelihood,
    )
    # The standard error of a log rate is about one over the root of its number of events.
    scales = np.sqrt(seen.events + 1).ravel()

    def rates_at(point: Floats) -> Floats:
        return np.exp(point / scales).reshape(states, states)

    def cost(point: Floats) -> tuple[float, Floats]:
        rates = rates_at(point)
        log_likelihood, events, times = expectations(rates, gaps)
        slope = (events - rates * times[:, None]).ravel() / scales
        return seen.log_likelihood - log_likelihood, -slope

    found = minimize(
        cost,
        np.log(start).ravel() * scales,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(*np.outer(np.log(_limits(gaps)), scales)),
        options={"maxfun": _MOST_STEPS, "gtol": 0.01, "ftol": 1e-7, "maxcor": 30},
    )
    # Schwarz's criterion. With a mean gap of 1, a Poisson process has log likelihood -gaps.size.
    gain = seen.log_likelihood - found.fun + gaps.size
    if gain < (states**2 - 1) / 2 * np.log(gaps.size):
        notices.warn(
            f"{states} states fit these arrivals no better than a Poisson process does, so the "
            "phases may be noise: use fewer states, or tq.Empirical of the gaps",
            RuntimeWarning,
        )
    elif found.status == 1:
        notices.warn(
            f"the fit of {states} states was still improving after {_MOST_STEPS} steps: "
            "the trace may not tell so many apart; try fewer",
            ConvergenceWarning,
        )
    return _em_step(rates_at(found.x), gaps)


def _start(gaps: Floats, states: int, spell: int) -> Floats:
    """Arrival rates from the spread of the rates of runs of `spell` jobs."""
    means = gaps[: gaps.size // spell * spell].reshape(-1, spell).mean(axis=1)
    typical = np.array([group.mean() for group in np.array_split(np.sort(means), states)])
    # Phases that start equal stay equal.
    speeds = np.geomspace(1.05, 0.95, states) / np.maximum(typical, 1 / _FASTEST)
    rates = np.repeat(speeds[:, None] / (2 * spell * (states - 1)), states, axis=1)
    np.fill_diagonal(rates, speeds)
    return np.asarray(np.clip(rates, *_limits(gaps)))


def _em_step(rates: Floats, gaps: Floats) -> Floats:
    _, events, times = expectations(rates, gaps)
    return np.clip(events / times[:, None], *_limits(gaps))


def _limits(gaps: Floats) -> tuple[float, float]:
    """The least rate keeps every phase reachable, and is far too small for the trace to see."""
    return 1e-4 / gaps.size, _FASTEST
