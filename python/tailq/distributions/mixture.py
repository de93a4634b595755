"""Mixtures of laws."""

from collections.abc import Iterable, Sized
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..numerics.arrays import Floats, log, log_sum
from ..support import checks
from .base import Distribution, Phases, log_mean_exp, reweighted
from .conversion import as_distribution
from .gamma import Exponential

MOST_PARTS = 1000


def _checked_shares(name: str, weights: ArrayLike) -> Floats:
    shares = checks.probabilities(name, weights)
    _refuse_too_many(int(np.count_nonzero(shares)))
    return shares


def _refuse_too_many(parts: int) -> None:
    if parts > MOST_PARTS:
        raise ValueError(
            f"the mixture has {parts:,} laws: pass at most {MOST_PARTS:,}, "
            "or use Empirical for many single values"
        )


class Mixture(Distribution):
    """Each draw comes from one of `parts`, chosen with the probabilities `weights`.

    The attributes hold the same law with inner mixtures opened and weightless parts left out.
    """

    parts: tuple[Distribution, ...]
    weights: Floats
    _known_up_to = np.inf

    def __init__(self, parts: Iterable[Any], weights: ArrayLike) -> None:
        if not isinstance(parts, Iterable) or isinstance(parts, str):
            raise TypeError(f"parts is {checks.shown(parts)}: pass a list of distributions")
        if isinstance(parts, Sized) and not len(parts):
            raise ValueError("parts is empty: pass at least one distribution")
        shares = _checked_shares("weights", weights)
        listed = list(parts if isinstance(parts, Sized) else islice(parts, shares.size + 1))
        checks.same_length("weights", shares.size, "parts", len(listed))
        laws = [as_distribution(f"parts[{i}]", part, Mixture) for i, part in enumerate(listed)]
        flat: list[tuple[Distribution, float]] = []
        for law, share in zip(laws, shares.tolist(), strict=True):
            if isinstance(law, Mixture):
                flat += zip(law.parts, (share * law.weights).tolist(), strict=True)
            else:
                flat.append((law, share))
        kept_laws, kept_shares = zip(*[part for part in flat if part[1] > 0], strict=True)
        _refuse_too_many(len(kept_laws))
        # An opened histogram's parts do not tell which of them is a guess.
        known = min(law.known_up_to for law, share in zip(laws, shares, strict=True) if share)
        self._set(parts=kept_laws, weights=np.array(kept_shares), _known_up_to=known)

    def _arguments(self) -> dict[str, Any]:
        return {"parts": self.parts, "weights": self.weights}

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        return min(lows), max(highs)

    @cached_property
    def pole(self) -> float:
        return min(part.pole for part in self.parts)

    @property
    def has_atoms(self) -> bool:
        return any(part.has_atoms for part in self.parts)

    @property
    def atoms(self) -> Floats | None:
        # The smooth end that a discrete law from SciPy is given does not make it any less discrete.
        parts = [part for part, w in zip(self.parts, self.weights, strict=True) if w > 1e-200]
        atoms = [part.atoms for part in parts if part.atoms is not None]
        return np.unique(np.concatenate(atoms)) if len(atoms) == len(parts) else None

    @property
    def is_finite_at_pole(self) -> bool:
        return all(part.is_finite_at_pole or part.pole > self.pole for part in self.parts)

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.parts)

    @property
    def tail_is_known(self) -> bool:
        return all(part.tail_is_known for part in self.parts)

    @property
    def known_up_to(self) -> float:
        return self._known_up_to

    @property
    def landmarks(self) -> Floats:
        return np.concatenate([part.landmarks for part in self.parts])

    def scaled(self, factor: float) -> Distribution:
        law = Mixture([part.scaled(factor) for part in self.parts], self.weights)
        law._set(_known_up_to=self._known_up_to * factor)
        return law

    def log_density(self, x: Floats) -> Floats:
        return log_sum([part.log_density(x) for part in self.parts] + log(self.weights)[:, None])

    @property
    def corners(self) -> Floats:
        return np.concatenate([part.corners for part in self.parts])

    @property
    def phase_count(self) -> int:
        counts = [part.phase_count for part in self.parts]
        return sum(counts) if all(counts) else 0

    def phases(self) -> Phases:
        from scipy.linalg import block_diag

        initials, generators, exits = zip(*(part.phases() for part in self.parts), strict=True)
        initial = np.concatenate([w * row for w, row in zip(self.weights, initials, strict=True)])
        return Phases(initial, block_diag(*generators), np.concatenate(exits))

    def poisson_counts(self, rate: float, size: int) -> Floats:
        return np.asarray(self.weights @ [part.poisson_counts(rate, size) for part in self.parts])

    def raw_moment(self, order: int) -> float:
        return float(self.weights @ [part.raw_moment(order) for part in self.parts])

    def _variance(self) -> float:
        if self.mean == np.inf:
            return np.inf
        spreads = [part.variance + (part.mean - self.mean) ** 2 for part in self.parts]
        return float(self.weights @ spreads)

    def _log_mgfs(self, t: float) -> Floats:
        return np.array([part.cumulant(t) for part in self.parts])

    def _log_mgf_below_pole(self, t: float) -> float:
        return log_mean_exp(self._log_mgfs(t), self.weights)

    def _log_sf(self, x: Floats) -> Floats:
        tails = np.array([part.log_sf(x) for part in self.parts])
        return log_sum(tails + log(self.weights)[:, None])

    def _twisted_by(self, t: float) -> Distribution:
        weights = reweighted(self._log_mgfs(t), self.weights)
        return Mixture([part.twisted(t) for part in self.parts], weights)

    def _build_sampler(self) -> _core.Law:
        if len(self.parts) == 1:
            return self.parts[0].sampler
        return _core.Law.mixture([part.sampler for part in self.parts], self.weights.tolist())


class HyperExponential(Mixture):
    """With probability `probs[i]`, exponential with mean `means[i]` or with rate `rates[i]`."""

    def __init__(
        self,
        probs: ArrayLike,
        *unnamed: Any,
        means: ArrayLike | None = None,
        rates: ArrayLike | None = None,
    ) -> None:
        shares = _checked_shares("probs", probs)
        name, given = checks.exactly_one("HyperExponential", unnamed, means=means, rates=rates)
        values = checks.non_negative_vector(name, given)
        checks.same_length("probs", shares.size, name, values.size)
        checks.refuse_first(name, values, values == 0, "pass a positive number")
        keyword = name.removesuffix("s")
        checked = [checks.positive(f"{name}[{i}]", values[i]) for i in np.flatnonzero(shares)]
        super().__init__([Exponential(**{keyword: value}) for value in checked], shares[shares > 0])

    @property
    def probs(self) -> Floats:
        return self.weights

    @property
    def rates(self) -> Floats:
        return np.array([part.pole for part in self.parts])

    def _arguments(self) -> dict[str, Any]:
        return {"probs": self.probs, "rates": self.rates}
