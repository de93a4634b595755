"""The largest value among k jobs, for a high threshold (Sadowsky and Szpankowski, 1989, Theorem 3).

Twisted cycles give r, the mean number of c-cycles that pass the threshold within the window. Such
cycles are rare and nearly independent, so the tail is 1 - exp(-r). What "nearly" leaves out is
added to the interval.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.arrays import Floats, log
from ...query.answer import Answer
from ...query.features import BURSTS, GI_G_C, MAXIMA, Feature
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.scales import rough_log_tails
from ...theory.warm_up import cluster_jobs, filling_jobs
from ..method import Offer, simulate
from .cycles import CycleEstimator
from .twisting import for_light_tails

_SHARE_OF_RTOL = 0.6  # for the noise; the dependence between cycles may take a third
_ALL_BUT_CERTAIN = 6  # the log of the passages in a window at which dependence no longer shows
_STRADDLING = 1 / 20  # of rtol: the share of cycles at a window's edge that may be left out


def dependence(tail: Tail, root: Root) -> Floats:
    """How much of r the dependence between cycles may amount to: the chance of a second passage
    while the first one's long jobs are still there, or while it lasts."""
    depths = -rough_log_tails(tail, root)
    memory = filling_jobs(tail.station) / cluster_jobs(tail.station, root)
    return np.asarray(np.exp(-depths) * (1 + memory + 0.6 * depths))


def suits_poisson_limit(tail: Tail, root: Root, rtol: float) -> bool:
    log_passages = math.log(tail.window / cluster_jobs(tail.station, root))
    all_but_certain = log_passages + rough_log_tails(tail, root) > _ALL_BUT_CERTAIN
    return bool((all_but_certain | (dependence(tail, root) < rtol / 3)).all())


def largest_in_window(tail: Tail, root: Root, settings: Settings) -> Answer:
    rtol = _SHARE_OF_RTOL * settings.rtol
    # One run serves a whole curve only by leaving out cycles that straddle the window's edge.
    straddling = cluster_jobs(tail.station, root) / tail.window
    curves = [tail.thresholds] if straddling < rtol * _STRADDLING else tail.thresholds[:, None]
    parts = list(map(tail.at_thresholds, curves))
    passages = simulate(CycleEstimator, parts, replace(settings, rtol=rtol))
    passages = passages.scaled(math.log(tail.window))

    doubt = np.log1p(dependence(tail, root))
    log_value = log_chance_of_any(passages.log_value)
    log_low = log_chance_of_any(passages.log_low - doubt)
    log_high = log_chance_of_any(passages.log_high + doubt)
    with np.errstate(invalid="ignore"):
        log_error = np.logaddexp(2 * passages.log_error, 2 * (passages.log_value + log(doubt / 2)))
        log_error = log_error / 2 - np.exp(np.minimum(passages.log_value, 700))
        width = float(np.max(np.expm1(np.minimum(log_high - log_value, 700))))
    answer = replace(
        passages, log_value=log_value, log_error=log_error, log_low=log_low, log_high=log_high
    )
    if passages.converged and width > settings.rtol:
        note = (
            f"the threshold is too low for cycles to pass it independently, which leaves "
            f"+-{100 * width:.2g}%; use method='plain', or raise rtol"
        )
        return replace(answer, converged=False, note=note)
    return answer


def log_chance_of_any(log_mean: Floats) -> Floats:
    """For a Poisson number of events."""
    return np.where(log_mean < -40, log_mean, log(-np.expm1(-np.exp(np.minimum(log_mean, 700)))))


def _offer(tail: Tail, root: Root, settings: Settings) -> Offer[Answer]:
    is_best = suits_poisson_limit(tail, root, settings.rtol)
    return Offer(partial(largest_in_window, tail, root), is_best)


_ACCEPTS = MAXIMA - {Feature.CYCLE_MAX} | GI_G_C | BURSTS
METHODS = [for_light_tails("Poisson limit of cycles", _ACCEPTS, _offer)]
