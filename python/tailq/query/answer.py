"""What a method hands back to a question, and how that becomes an Estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..errors import ConvergenceWarning
from ..numerics.arrays import Flags, Floats, log
from ..results import DataSupport, Estimate
from ..support import notices

_PER_VALUE = ("log_value", "log_error", "log_low", "log_high")


class _Asked(Protocol):
    """What an estimate records of its settings."""

    @property
    def confidence(self) -> float: ...
    @property
    def seed(self) -> int: ...
    @property
    def elapsed(self) -> float: ...


@dataclass(frozen=True)
class Answer:
    """Positive values with their standard errors and intervals, all as logarithms."""

    method: str
    log_value: Floats
    log_error: Floats
    log_low: Floats
    log_high: Floats
    converged: bool = True
    jobs: int = 0
    simulated: bool = False
    note: str = ""

    @classmethod
    def exact(cls, log_value: Floats, note: str = "") -> "Answer":
        no_error = np.full_like(log_value, -np.inf)
        return cls("exact", log_value, no_error, log_value, log_value, note=note)

    @classmethod
    def approximate(cls, log_value: Floats, note: str) -> "Answer":
        no_claim = np.full_like(log_value, np.nan)
        return cls("asymptotic", log_value, no_claim, no_claim, no_claim, note=note)

    @classmethod
    def unknown(cls, method: str, size: int, jobs: int, note: str) -> "Answer":
        nothing, infinite = np.full(size, np.nan), np.full(size, np.inf)
        return cls(method, nothing, infinite, -infinite, infinite, False, jobs, True, note)

    def noting(self, note: str) -> "Answer":
        return replace(self, note="; ".join(filter(None, [self.note, note])))

    def scaled(self, log_factor: Floats | float) -> "Answer":
        return self._with({name: getattr(self, name) + log_factor for name in _PER_VALUE})

    @staticmethod
    def joined(answers: "Sequence[Answer]") -> "Answer":
        """The values of separate runs, one after another."""
        leading = max(answers, key=lambda answer: (answer.jobs, answer.method != "exact"))
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(a, name) for a in answers]) for name in _PER_VALUE
        }
        return replace(
            leading,
            **arrays,
            converged=all(answer.converged for answer in answers),
            jobs=sum(answer.jobs for answer in answers),
            note="; ".join(dict.fromkeys(answer.note for answer in answers if answer.note)),
        )

    def take(self, index: Any) -> "Answer":
        return self._with({name: getattr(self, name)[index] for name in _PER_VALUE})

    def placed_in(self, whole: "Answer", where: Flags) -> "Answer":
        """This answer at the places marked in `where`, and `whole` at the others."""
        arrays = {name: getattr(whole, name).copy() for name in _PER_VALUE}
        for name, array in arrays.items():
            array[where] = getattr(self, name)
        return self._with(arrays)

    def as_probability(self) -> "Answer":
        """Noise can carry an unbiased estimate, or its interval, above 1."""
        names = ("log_value", "log_low", "log_high")
        return self._with({name: np.minimum(getattr(self, name), 0.0) for name in names})

    def complement(self) -> "Answer":
        """1 less each probability."""
        value, high, low = (
            log(-np.expm1(np.minimum(each, 0)))
            for each in (self.log_value, self.log_low, self.log_high)
        )
        return replace(self, log_value=value, log_low=low, log_high=high)

    def _with(self, arrays: dict[str, Any]) -> "Answer":
        return replace(self, **arrays)

    @property
    def relative_error(self) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(self.log_error == -np.inf, 0.0, np.exp(self.log_error - self.log_value))

    def estimate(
        self,
        quantity: str,
        threshold: Any,
        settings: _Asked,
        data: DataSupport | None = None,
        during: Floats | None = None,
    ) -> Estimate:
        with np.errstate(over="ignore"):
            value, error, low, high = (np.exp(getattr(self, name)) for name in _PER_VALUE)
        return Estimate(
            quantity=quantity,
            threshold=threshold,
            value=value,
            log_value=self.log_value,
            standard_error=error,
            relative_error=self.relative_error,
            low=low,
            high=high,
            confidence=settings.confidence,
            method=self.method,
            converged=self.converged,
            jobs=self.jobs,
            seconds=settings.elapsed,
            seed=settings.seed if self.simulated else None,
            note=self.note,
            data=data,
            during=during,
        )

    def warn_unless_converged(self) -> None:
        if not self.converged:
            notices.warn(f"not converged: {self.note}", ConvergenceWarning)
