"""Phase-type laws."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..numerics import markov
from ..numerics.arrays import Floats, log
from ..support import checks
from ..support.frozen import unchecked
from .base import Distribution, Phases

MOST_PHASES = 200
_MOST_JUMPS = 1e6  # for one draw, on average
_ROUNDING = 1e-12


class PhaseType(Distribution):
    """The time until a Markov chain leaves its phases.

    `initial` holds the probabilities of the first phase. `generator` holds the rates between
    phases, and on its diagonal minus each phase's total rate; what a row lacks to sum to zero is
    the rate of leaving. The attributes leave out phases that cannot be reached.
    """

    initial: Floats
    generator: Floats
    _exits: Floats

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        start = checks.probabilities("initial", initial)
        rates = checked_rates("generator", generator, start.size, "initial")
        exits, rounding = (
            -rates.sum(axis=1),
            checks.sum_tolerance("generator", generator, _ROUNDING),
        )
        exits[np.abs(exits) <= rounding * -rates.diagonal()] = 0.0
        if (exits < 0).any():
            row = int(np.argmax(exits < 0))
            raise ValueError(
                f"generator[{row}] sums to {-exits[row]:g}: a row must sum to 0 or less; "
                "its diagonal entry is minus the total rate out of the phase"
            )
        used = markov.reachable(rates > 0, start > 0)
        trapped = used & ~markov.reachable(rates.T > 0, exits > 0)
        if trapped.any():
            raise ValueError(
                f"generator never lets phase {int(np.argmax(trapped))} end: "
                "give it, or a phase that it leads to, a row with a negative sum"
            )
        self._set(initial=start[used], generator=rates[np.ix_(used, used)], _exits=exits[used])

    def _arguments(self) -> dict[str, Any]:
        return {"initial": self.initial, "generator": self.generator}

    @cached_property
    def pole(self) -> float:
        return markov.decay_rate(self.generator)

    def _resolve(self, t: float, right: Floats) -> Floats:
        return np.linalg.solve(-self.generator - t * np.eye(self.initial.size), right).astype(float)

    def raw_moment(self, order: int) -> float:
        moments: Floats = np.ones(self.initial.size)
        for k in range(1, order + 1):
            moments = k * self._resolve(0.0, moments)
        return float(self.initial @ moments)

    def _log_mgf_below_pole(self, t: float) -> float:
        try:
            slopes, mgfs = self._resolve(t, np.stack([np.ones_like(self._exits), self._exits], 1)).T
        except np.linalg.LinAlgError:
            return math.inf
        if t > 0 and not (slopes > 0).all():  # within rounding of the pole
            return math.inf
        excess = t * float(self.initial @ slopes)
        return math.log1p(excess) if excess > -0.5 else float(log(max(self.initial @ mgfs, 0.0)))

    def _log_sf(self, x: Floats) -> Floats:
        ones = np.ones(self.initial.size)
        return markov.log_exponential_form(self.initial, self.generator, ones, x) if x.size else x

    def scaled(self, factor: float) -> Distribution:
        return PhaseType(self.initial, self.generator / factor)

    def log_density(self, x: Floats) -> Floats:
        return markov.log_exponential_form(self.initial, self.generator, self._exits, x)

    @property
    def phase_count(self) -> int:
        return self.initial.size

    def phases(self) -> Phases:
        return Phases(self.initial, self.generator, self._exits)

    def poisson_counts(self, rate: float, size: int) -> Floats:
        stays = markov.occupation_times(self.generator, self._exits + rate)
        counts, row = np.empty(size), self.initial @ stays
        for k in range(size):
            counts[k], row = row @ self._exits, rate * row @ stays
        return counts

    def _twisted_by(self, t: float) -> Distribution:
        # Doob's transform by each phase's own moment generating function.
        mgfs = self._resolve(t, self._exits)
        if not (np.isfinite(mgfs) & (mgfs > 0)).all():
            raise ValueError(
                f"a phase-type law with {mgfs.size} phases cannot be twisted by {t:g} within the "
                "range of a float: use Erlang or Gamma for a long chain of equal phases"
            )
        return unchecked(
            PhaseType,
            initial=self.initial * mgfs / (self.initial @ mgfs),
            generator=self.generator * mgfs / mgfs[:, None] + t * np.eye(mgfs.size),
            _exits=self._exits / mgfs,
        )

    def _build_sampler(self) -> _core.Law:
        speeds = -self.generator.diagonal()
        mean_jumps = float(self.initial @ self._resolve(0.0, speeds))
        if not 0 < mean_jumps <= _MOST_JUMPS:
            raise ValueError(
                f"one draw from {self!r} would take {mean_jumps:.3g} jumps between phases, and "
                f"the limit is {_MOST_JUMPS:g}: merge the phases that swap so quickly"
            )
        jumps = np.column_stack([np.maximum(self.generator, 0), self._exits])
        return _core.Law.phase_type(self.initial.tolist(), (1 / speeds).tolist(), jumps.tolist())


def checked_rates(name: str, matrix: ArrayLike, size: int, sized_by: str) -> Floats:
    """A square matrix of rates between phases, with a negative diagonal."""
    if size > MOST_PHASES:
        raise ValueError(f"{sized_by} has {size:,} phases: pass at most {MOST_PHASES}")
    rates = checks.numbers_array(name, matrix)
    if rates.shape != (size, size):
        raise ValueError(
            f"{name} has shape {rates.shape} but {sized_by} has {size} phases: "
            f"pass a {size} by {size} matrix"
        )
    diagonal = np.eye(size, dtype=bool)
    too_large = np.abs(rates) > checks.LARGEST_SCALE
    checks.refuse_first(name, rates, too_large, f"pass rates up to {checks.LARGEST_SCALE:g}")
    too_slow = diagonal & (rates > -checks.SMALLEST_SCALE)
    checks.refuse_first(name, rates, too_slow, "the diagonal must be negative")
    checks.refuse_first(name, rates, ~diagonal & (rates < 0), "a rate must not be negative")
    return rates
