"""Short runs that size or choose a simulation. Their keys are their own, and their blocks are not
kept, so they bias nothing."""

from .. import _core
from ..numerics.arrays import Floats
from ..query import deadline
from ..support import runtime


def run_pilot(plan: _core.Plan, stream: int, first: int, count: int) -> tuple[Floats, int]:
    """The means of that many blocks, and their jobs."""
    key = runtime.key_from(0, stream)
    means, jobs, _ = plan.run(runtime.instruction_set(), key, first, count, deadline.stop())
    if len(means) < count:
        raise deadline.OutOfTimeError
    return means, jobs
