"""A trace with memory: the stationary bootstrap of Politis and Romano (1994)."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..distributions import Distribution, Empirical
from ..numerics.arrays import Floats, Integers, Record, log_sum
from ..support.frozen import Frozen, unchecked
from .base import JobChain
from .clock import Opening, opening_of
from .trace import Trace

_PILOT_JOBS = (100_000, 1_000_000)  # the least and the most; milliseconds of work
_JUMPS_TO_MEET = 12  # a run that is due this many is all but sure to hold some


class Recording(Frozen):
    """The jobs of a trace in their order, each with the gap after it."""

    gaps: Floats
    services: Floats

    def __init__(self, gaps: Floats, services: Floats) -> None:
        self._set(gaps=gaps, services=services)

    @classmethod
    def of(cls, trace: Trace) -> "Recording":
        return cls(np.append(trace.gaps, trace.gaps.mean()), trace.services)

    def _arguments(self) -> dict[str, Any]:
        return {"gaps": self.gaps, "services": self.services}

    @property
    def jobs(self) -> int:
        return self.services.size

    @cached_property
    def mean_gap(self) -> float:
        return float(self.gaps.mean())

    @cached_property
    def opening(self) -> Opening | None:
        return opening_of(self.gaps)

    @cached_property
    def gap(self) -> Empirical:
        return Empirical(self.gaps)

    @cached_property
    def service(self) -> Empirical:
        return Empirical(self.services)


class RecordedJobs(JobChain):
    """Each job is followed by the next that was recorded, and the last by the first; or, with the
    chance 1 / `memory`, by any. A memory of None is yet to be chosen. The gaps are the recorded
    ones times `stretch`, so that a search for a rate copies no data."""

    recording: Recording
    memory: float | None
    stretch: float

    def __init__(self, recording: Recording, memory: float | None, stretch: float = 1.0) -> None:
        self._set(recording=recording, memory=memory, stretch=stretch)

    def _arguments(self) -> dict[str, Any]:
        return {"recording": self.recording, "memory": self.memory, "stretch": self.stretch}

    def __repr__(self) -> str:
        rate = "" if self.stretch == 1 else f", at {1 / self.stretch:.4g} times their rate"
        return f"<{self.recording.jobs:,} recorded jobs{rate}, memory={self.memory}>"

    def remembering(self, memory: float | None) -> "RecordedJobs":
        return RecordedJobs(self.recording, memory, self.stretch)

    def scaled(self, factor: float) -> "RecordedJobs":
        return RecordedJobs(self.recording, self.memory, self.stretch * factor)

    @property
    def jump(self) -> float:
        assert self.memory is not None, "methods.memory.settled chooses it"
        return 1 / self.memory

    @property
    def gaps(self) -> Floats:
        return self.recording.gaps if self.stretch == 1 else self.recording.gaps * self.stretch

    @property
    def services(self) -> Floats:
        return self.recording.services

    @property
    def mean(self) -> float:
        return self.recording.mean_gap * self.stretch

    @property
    def gap(self) -> Distribution:
        law = self.recording.gap
        if self.stretch == 1:
            return law
        values = law.values * self.stretch
        return unchecked(Empirical, values=values, weights=law.weights, mean=self.mean)

    @property
    def service(self) -> Distribution:
        return self.recording.service

    def excess(self, service_twist: float, gap_twist: float, log_root: float = 0.0) -> float:
        """The log of the mean of r(i) = exp(g(i)) ((1 - p) r(i + 1) + p), which sums over the
        stretches of rows from one jump to the next."""
        exponents = service_twist * self.services + gap_twist * self.gaps - log_root
        if (jump := self.jump) == 1:
            return float(log_sum(exponents)) - math.log(exponents.size)
        ends = np.cumsum(exponents + math.log1p(-jump))
        if ends[-1] >= 0:
            return math.inf
        later = np.logaddexp.accumulate(ends[::-1])[::-1]
        round_again = ends[-1] + later[0] - math.log(-math.expm1(ends[-1]))
        log_sums = np.logaddexp(later, round_again) - np.append(0.0, ends[:-1])
        return float(log_sum(log_sums)) + math.log(jump / (1 - jump) / ends.size)

    def keeps_up(self, servers: int) -> bool:
        return bool((self.services <= self.gaps * (servers * (1 + 1e-12))).all())

    @cached_property
    def variability(self) -> float:
        """The covariance at a lag of k jobs is the trace's own, times (1 - p)**k."""
        steps = self.services / self.service.mean - self.recording.gaps / self.recording.mean_gap
        spectrum = np.abs(np.fft.rfft(steps)) ** 2
        stay, angles = 1 - self.jump, np.arange(spectrum.size) * (np.pi / steps.size)
        window = (1 - stay**2) / (self.jump**2 + 4 * stay * np.sin(angles) ** 2)
        return float(2 * spectrum[1:] @ window[1:]) / steps.size**2

    def longest_spell(self, servers: int) -> float:
        """By the backlog of one server as fast as all: in a draw from the chain, and in the
        recording for as long as the chain would stay in it."""
        steps, jobs = self.services / servers - self.gaps, self.recording.jobs
        size = int(np.clip(4 * jobs, *_PILOT_JOBS))
        drawn = _longest_backlog(steps[self.rows(size, np.random.default_rng(0))])
        if drawn > size / 8:  # the draw may have cut a longer one short
            drawn = max(drawn, self._diffusion_spell(servers))
        return max(drawn, min(_longest_backlog(np.tile(steps, 2)), 8 / self.jump))

    def rows(self, size: int, rng: np.random.Generator) -> Integers:
        """A path of the chain."""
        firsts = np.flatnonzero(np.append(True, rng.random(size - 1) < self.jump))
        shifts = rng.integers(self.recording.jobs, size=firsts.size) - firsts
        rows = np.repeat(shifts, np.diff(firsts, append=size)) + np.arange(size)
        return np.asarray(rows % self.recording.jobs)

    def unmet_share(self, jobs: float, cluster: float) -> float:
        """One burst may carry a whole tail, and so may the joints that jumps make."""
        lacks_jumps = jobs * self.jump < _JUMPS_TO_MEET
        return math.exp(-jobs / self.recording.jobs) + lacks_jumps * min(cluster * self.jump, 1.0)

    def core(self) -> Record:
        return {"recorded": {"services": self.services, "gaps": self.gaps, "jump": self.jump}}


def _longest_backlog(steps: Floats) -> float:
    walk = np.cumsum(steps)
    idle = np.flatnonzero(walk <= np.minimum(np.minimum.accumulate(walk), 0.0))
    return int(np.diff(idle, prepend=-1, append=steps.size).max())
