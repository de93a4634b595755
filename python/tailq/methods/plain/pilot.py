"""What a plain run would cost, from a few of its blocks. No rate tells that under patience, a
timetable or overtaking."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...engine.cost import SCALAR_JOB
from ...engine.estimator import Effort, Estimator
from ...engine.evidence import LEAST_BLOCKS, Evidence
from ...engine.pilots import run_pilot
from ...query.answer import Answer
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import characteristic_root
from ...theory.guesses import first_guess
from ..method import Build, Offer, simulate

_JOBS = 1e6
_FEWEST_BLOCKS, _MOST_BLOCK_JOBS = 2, 5e6
_FIRST_LOOK = 0.3  # of the blocks: if they have no hit, a plain run would take very long
_HOPELESS = math.log(1e-9)  # so far beyond the reach of a pilot that a rough guess will do
_RANKED_JOB = 3 * SCALAR_JOB  # as measured


def piloted_offer(build: Build, tail: Tail, settings: Settings) -> Offer[Answer]:
    def pilot() -> Estimator:
        return build(tail, characteristic_root(tail.station), 0.05)

    seconds = partial(piloted_seconds, tail, pilot, settings.rtol)
    return Offer(partial(simulate, build, [tail]), seconds=seconds)


def piloted_seconds(tail: Tail, build: Callable[[], Estimator], rtol: float) -> float:
    """Infinite if some value has no hit."""
    root, last = characteristic_root(tail.station), tail.at_thresholds(tail.thresholds[-1:])
    if tail.at is None and first_guess(last, root) < _HOPELESS:
        return math.inf
    if (estimator := build()).block_jobs > _MOST_BLOCK_JOBS:
        return math.inf
    blocks = int(np.clip(_JOBS / estimator.block_jobs, _FEWEST_BLOCKS, LEAST_BLOCKS))
    evidence, jobs = Evidence(), 0
    for goal in sorted({max(int(_FIRST_LOOK * blocks), _FEWEST_BLOCKS), blocks}):
        means, more = run_pilot(estimator.plan, 1, evidence.blocks, goal - evidence.blocks)
        evidence.add(estimator.values(means), estimator.denominators(means))
        jobs, reading = jobs + more, evidence.read(0.95, 0.0)
        if not (reading.mean > 0).all():
            return math.inf
    shortfall = 2 * float((reading.error / reading.mean).max()) / rtol
    # What one unseen hit could add falls with the blocks, not with their root.
    unseen = 2 * float((evidence.read(0.95, estimator.hit_size).error / reading.mean).max()) / rtol
    # And so does what long jobs that were not met could.
    unmet = estimator.unmet(Effort(blocks, jobs), reading.mean) / reading.mean
    unseen = max(unseen, 4 * float(unmet.max()) / rtol)
    each = _RANKED_JOB if tail.station.is_ranked else SCALAR_JOB
    return jobs * max(shortfall**2, unseen, LEAST_BLOCKS / blocks) * each
