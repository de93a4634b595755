"""A law of patience from a log, in which a served call shows only that it lasted so long."""

import numpy as np
from numpy.typing import ArrayLike

from ..distributions import Distribution, Empirical, Exponential, LogNormal, Weibull
from ..numerics.arrays import Flags, Floats
from ..support import checks, notices

_LAWS = ("empirical", "exponential", "weibull", "lognormal")
_FEW = 30  # abandoned calls fix a rate to no better than a third
_AT_RISK = 20  # calls still waiting; with fewer, one of them makes a large step
_MOST_STEPS, _TAIL_STEPS = 400, 100


def fit_patience(waits: ArrayLike, abandoned: ArrayLike, law: str = "empirical") -> Distribution:
    """The law of patience that a log of calls shows, for ``Queue(patience=)``.

    A call that was served was at least as patient as its wait, and counts as censored. The mean
    wait of the abandoned calls alone would be far too short.

    Parameters
    ----------
    waits, abandoned
        For every call: its time in line, and True if it left unserved.
    law
        "empirical" is the Kaplan-Meier estimate. Past the waits that the log has, it goes on at the
        last rate of abandonment. "exponential", "weibull" and "lognormal" are the most likely laws
        of their families; the first keeps a `staffing` exact.

    Examples
    --------
    >>> import tailq as tq
    >>> waits, left = [10, 40, 25, 0, 45] * 20, [False, True, False, False, True] * 20
    >>> tq.fit_patience(waits, left, "exponential").mean
    60.0
    """
    from scipy import stats

    family = checks.one_of("law", law, _LAWS)
    times, left = checks.non_negative_vector("waits", waits), _checked_flags(abandoned)
    checks.same_length("abandoned", left.size, "waits", times.size)
    if not (left & (times > 0)).any():
        raise ValueError(
            "no call abandoned after a wait, so the log shows no limit to patience: pass a longer "
            "one, or leave patience out"
        )
    if left.sum() < _FEW:
        notices.warn(f"only {left.sum()} calls abandoned, so the law is rough: pass a longer log")
    if family == "exponential":
        return Exponential(mean=times.sum() / left.sum())
    times, left = times[left | (times > 0)], left[left | (times > 0)]
    if family == "empirical":
        return _kaplan_meier(times, left)
    # A wait of 0 is one below the clock's step, and these laws give 0 itself no density.
    unit = times.mean()
    data = stats.CensoredData.right_censored(
        np.maximum(times, times[times > 0].min() / 2) / unit, ~left
    )
    shape, _, scale = (stats.weibull_min if family == "weibull" else stats.lognorm).fit(
        data, floc=0
    )
    if family == "weibull":
        return Weibull(shape, scale=scale * unit)
    return LogNormal(mu=np.log(scale * unit), sigma=shape)


def _checked_flags(abandoned: ArrayLike) -> Flags:
    flags = checks.as_array("abandoned", abandoned)
    if flags.ndim != 1 or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise TypeError(
            f"abandoned is {checks.shown(abandoned)}: pass True or False for each call, like "
            "log['outcome'] == 'abandoned'"
        )
    return flags.astype(bool)


def _kaplan_meier(times: Floats, left: Flags) -> Empirical:
    from scipy import stats

    curve = stats.ecdf(stats.CensoredData.right_censored(times, ~left)).sf
    values, tails = curve.quantiles, curve.probabilities
    if tails[-1] > 0:  # some outlasted all who left, so the log does not show the law's end
        last = max(np.sort(times)[-_AT_RISK:][0], np.median(times[left]))
        values, tails = values[values <= last], tails[values <= last]
        since = np.quantile(times[left], 0.75, method="lower") * (1 - 1e-12)
        mean = np.maximum(times - since, 0).sum() / np.sum(left & (times >= since))
        shares = np.linspace(1, 0, _TAIL_STEPS + 1) ** 2
        later = last - mean * np.log((shares[1:] + shares[:-1]) / 2)
        values, tails = np.append(values, later), np.append(tails, tails[-1] * shares[1:])
    weights = -np.diff(tails, prepend=1)
    values, weights = values[weights > 0], weights[weights > 0]
    # Neighbours are merged at their mean. The first, which decide rare abandonment, stay apart.
    groups = np.floor(np.sqrt(np.arange(values.size) / values.size) * 2 * _MOST_STEPS).astype(int)
    groups = np.unique(groups, return_inverse=True)[1]
    if values.size <= _MOST_STEPS:
        groups = np.arange(values.size)
    masses = np.bincount(groups, weights)
    return Empirical(np.bincount(groups, weights * values) / masses, masses / masses.sum())
