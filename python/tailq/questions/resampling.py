"""The data's own uncertainty: how far an answer moves when its trace is resampled in blocks.

Blocks are cut at the quietest moments, and are much longer than the memory where the trace allows
(Carlstein, 1986). A share p is compared as log(-log p), since bursts move the rate at which a tail
falls by a factor. Any other figure is compared as its logarithm.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..chains import Recording
from ..numerics.arrays import Flags, Floats, Integers
from ..support import runtime

FEWEST_RESAMPLES, _MOST_RESAMPLES = 8, 20
_RESAMPLED_JOBS = 1e6  # in all, where that leaves enough resamples
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 200
_LONGEST_RESAMPLE = 100_000  # jobs
_MEMORIES_IN_A_BLOCK = 4
_LEAST_DEPTH = 0.01  # of a share, in logs; an overloaded resample counts as this
MOST_SHIFT = 2.0  # on either scale; beyond it an answer is simply another one
_LARGEST_LOG = 700.0


class Resampler:
    def __init__(self, recording: Recording, memory: float) -> None:
        self._recording, jobs = recording, recording.jobs
        wanted = np.clip(jobs // (_MEMORIES_IN_A_BLOCK * memory), _FEWEST_BLOCKS, _MOST_BLOCKS)
        self.blocks = int(min(wanted, jobs))
        self.count = int(np.clip(_RESAMPLED_JOBS // jobs, FEWEST_RESAMPLES, _MOST_RESAMPLES))
        # Each block ends with the longest gap of a window about its even end.
        edges = np.linspace(0, jobs, 2 * self.blocks + 1).astype(int)
        windows = [range(a, max(b, a + 1)) for a, b in zip(edges[1::2], edges[2::2], strict=True)]
        ends = [w.start + int(np.argmax(recording.gaps[w.start : w.stop])) + 1 for w in windows]
        self._ends = np.unique(ends)
        self._taken = min(
            max(round(self._ends.size * _LONGEST_RESAMPLE / jobs), 2), self._ends.size
        )

    def _rows(self, block: int) -> Integers:
        first = self._ends[block - 1] - self._recording.jobs * (block == 0)
        return np.arange(first, self._ends[block])

    def recordings(self, seed: int) -> Iterator[Recording]:
        """Over them all, each block is used equally often."""
        rng, blocks = np.random.default_rng(runtime.key_from(seed, 1)), self._ends.size
        dealt = rng.permutation(
            np.tile(np.arange(blocks), math.ceil(self.count * self._taken / blocks))
        )
        for picks in dealt[: self.count * self._taken].reshape(self.count, -1):
            rows = np.concatenate([self._rows(block) for block in picks])
            yield Recording(self._recording.gaps[rows], self._recording.services[rows])

    def at_full_length(self, shifts: Floats, is_seen: Flags) -> Floats:
        """The resamples of a long trace are shorter than it. Their spread shrinks as that of a mean
        does for what the trace can see, and more slowly for what hangs on its worst bursts."""
        if (share := self._taken / self._ends.size) == 1:
            return shifts
        bounded = np.clip(shifts, -MOST_SHIFT, MOST_SHIFT)
        return np.asarray((bounded - bounded.mean(axis=0)) * share ** np.where(is_seen, 0.5, 0.25))


@dataclass(frozen=True)
class Scale:
    """On which figures are compared. It rises with them. `worse` is -1 where less is worse."""

    is_share: Flags | bool
    worse: int = 1

    def of(self, log_values: Floats) -> Floats:
        bounded = np.clip(log_values, -1e6, _LARGEST_LOG)
        return np.where(self.is_share, -np.log(np.maximum(-bounded, _LEAST_DEPTH)), bounded)

    def shifts(self, log_values: Floats, others: Floats) -> Floats:
        return np.asarray(self.of(others) - self.of(log_values))

    def moved(self, log_values: Floats, shifts: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.is_share, log_values * np.exp(-shifts), log_values + shifts)


def spread(shifts: Floats, blocks: int, confidence: float) -> tuple[Floats, Floats]:
    """How far down and up the range goes, from a row of shifts for each resample.

    A resample can lose a burst but never holds a worse one than the recording. So the range goes up
    as far as resamples go down, if that is further, though at most twice as far as they go up.
    """
    from scipy.special import stdtrit

    shifts = np.clip(shifts, -MOST_SHIFT, MOST_SHIFT)
    down, up = (
        np.sqrt(2 * np.mean(np.maximum(side, 0) ** 2, axis=0)) for side in (-shifts, shifts)
    )
    freedom = 1 / (1 / max(blocks - 1, 1) + 1 / len(shifts))
    factor = float(stdtrit(freedom, (1 + confidence) / 2)) * math.sqrt(blocks / max(blocks - 1, 1))
    return -factor * np.maximum(down, np.minimum(up, 2 * down)), factor * np.maximum(
        up, np.minimum(down, 2 * up)
    )
