"""The heights of the guide at which the queue itself meets its limits, as trials show them.

One interval's figure has much noise, and the guide is often wrong by less than that. So each
correction is drawn towards the mean of all, by as much as their spread is noise (Efron and Morris,
1972).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...query.answer import Answer
from ..targets import Target
from .guide import heights, own_limits

_LEAST_DOUBT, _MOST_DOUBT = 0.05, 0.3  # how far the guide may be wrong about what a server does
_SLOPES = 0.05, 5.0
_FEWEST_POOLED = 8  # intervals
_UNSEEN_SPREAD = 0.1  # of the noise's variance; a smaller true spread could not be told from none
_FARTHEST_DRAWN = 1.5  # standard errors, since one interval may well be unlike the rest
_BETTER = 0.5  # of the variance; a trial that is less of a gain would only unsettle the plan
_LOWEST, _HIGHEST = -6.3, 2.0  # heights of a share


class _Seen(NamedTuple):
    guessed: Floats
    heights: Floats
    errors: Floats


class Corrections:
    """`noise_left` is the share of a trial's standard error that is left in a limit."""

    def __init__(self, targets: Sequence[Target], size: int) -> None:
        self._targets, self._own = targets, own_limits(targets)
        self._slopes = np.ones((len(targets), size))
        self._doubts = np.full((len(targets), 1), _MOST_DOUBT)
        self._best = _Seen(*np.full((3, len(targets), size), np.nan))
        self._last: _Seen | None = None
        self.noise_left = 1.0

    def add(self, guessed: Floats, answers: Sequence[Answer]) -> None:
        logs, highs = np.array([[a.log_value, a.log_high] for a in answers]).swapaxes(0, 1)
        log_limits = np.log([[target.limit] for target in self._targets])
        logs = np.where(logs == -np.inf, np.minimum(highs, log_limits) - 1, logs)
        found = heights(self._targets, logs)
        errors = np.minimum(np.abs(heights(self._targets, highs) - found) / 2, 1)
        seen = _Seen(guessed.copy(), found, errors)
        if self._last:
            self._fit_slopes(self._last, seen)
        self._last = seen
        old, new = self._variances(self._best), self._variances(seen)
        is_other_side = np.abs(found - self._own) < np.abs(self._best.heights - self._own) - errors
        is_better = (new < _BETTER * old) | (is_other_side & (new < old)) | np.isnan(old)
        self._best = _Seen(*np.where(is_better, seen, self._best))

    def limits(self) -> Floats:
        best, variances = self._best, self._variances(self._best) / self._slopes**2
        offsets = best.guessed + (self._own - best.heights) / self._slopes - self._own
        shares_kept = []
        for row, target in enumerate(self._targets):
            known = np.isfinite(offsets[row] + variances[row])
            drawn, kept = _drawn_together(offsets[row, known], variances[row, known])
            offsets[row], offsets[row, known] = 0.0, drawn
            shares_kept.append(kept)
            self._doubts[row] = np.clip(2 * np.abs(drawn).mean(), _LEAST_DOUBT, _MOST_DOUBT)
            if target.is_share:
                own = self._own[row]
                offsets[row] = np.clip(offsets[row], _LOWEST - own, _HIGHEST - np.minimum(own, 0))
        self.noise_left = float(np.sqrt(max(shares_kept)))
        return self._own + offsets + 1e-12

    def doubt(self, cell: tuple[int, int], height: float) -> float:
        """By how much the guide may be wrong there, beyond the noise."""
        is_exact = not self._best.errors[cell]
        step = abs(height - self._best.guessed[cell])
        return 0.0 if is_exact else float(self._doubts[cell[0], 0] * step)

    def _variances(self, seen: _Seen) -> Floats:
        """Of a height, once it is carried to its limit."""
        return np.asarray(seen.errors**2 + (self._doubts * (seen.heights - self._own)) ** 2)

    def _fit_slopes(self, last: _Seen, seen: _Seen) -> None:
        """Of the true heights against the guide's: first what all intervals share."""
        runs, rises = seen.guessed - last.guessed, seen.heights - last.heights
        noises = (np.hypot(seen.errors, last.errors) / self._doubts) ** 2 + 1e-4
        are_known = np.isfinite(runs + rises + noises)
        runs, rises = np.where(are_known, [runs, rises], 0)
        weights, expected = np.where(are_known, 1 / (noises + runs**2), 0), runs * self._slopes
        above, below = (1 + (weights * expected * each).sum(axis=1) for each in (rises, expected))
        slopes = self._slopes * np.clip(above / below, 0.2, 5)[:, None]
        self._slopes = np.clip(slopes + weights * runs * (rises - runs * slopes), *_SLOPES)


def _drawn_together(values: Floats, variances: Floats) -> tuple[Floats, float]:
    """And the share of its distance from the mean that a usual one keeps."""
    if values.size < _FEWEST_POOLED:
        return values, 1.0
    usual = max(float(np.median(variances)), 1e-20)
    weights = 1 / (variances + usual)
    mean = np.average(values, weights=weights)
    spread = max(np.average((values - mean) ** 2 - variances, weights=weights**2), 0)
    spread += _UNSEEN_SPREAD * usual
    farthest = _FARTHEST_DRAWN * np.sqrt(variances)
    pulls = np.clip((mean - values) * variances / (variances + spread), -farthest, farthest)
    return values + pulls, float(spread / (spread + usual))
