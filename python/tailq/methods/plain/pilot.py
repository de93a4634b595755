"""What a plain run would cost, from a few of its blocks. No rate tells that under patience or a
timetable. The blocks have a key of their own, so the choice that they make biases nothing."""

import math

import numpy as np

from ...engine.cost import SCALAR_JOB
from ...engine.driver import LEAST_BLOCKS
from ...engine.estimator import Estimator
from ...engine.evidence import Evidence
from ...query import deadline
from ...support import runtime

_JOBS = 1e6
_FEWEST_BLOCKS, _MOST_JOBS = 6, 3e7


def piloted_seconds(estimator: Estimator, rtol: float) -> float:
    """Infinite if some value has no hit."""
    blocks = int(np.clip(_JOBS / estimator.block_jobs, _FEWEST_BLOCKS, LEAST_BLOCKS))
    if blocks * estimator.block_jobs > _MOST_JOBS:
        return math.inf
    key, evidence = runtime.key_from(0, 1), Evidence()
    means, jobs, _ = estimator.plan.run(runtime.instruction_set(), key, 0, blocks, deadline.stop())
    if len(means) < blocks:
        raise deadline.OutOfTimeError
    evidence.add(estimator.values(means), estimator.denominators(means))
    reading = evidence.read(0.95, 0.0)
    if not (reading.mean > 0).all():
        return math.inf
    shortfall = 2 * float((reading.error / reading.mean).max()) / rtol
    return jobs * max(shortfall**2, LEAST_BLOCKS / blocks) * SCALAR_JOB
