"""Recognises queues whose waits are all multiples of one step."""

import math

import numpy as np

from .._arrays import Floats
from ..model import Queue
from .decay import Root

_LEAST_OSCILLATION = 1e-4  # a finer lattice moves the constant by less than this


def wait_lattice(queue: Queue, root: Root) -> float | None:
    gaps, *services = (law._atoms for law in [queue._gap, *queue._laws])
    atoms = [values for values in services if values is not None]
    if gaps is None or len(atoms) < len(services):
        return None
    if queue.servers == 1 and not queue._features:  # the wait moves by a service time less a gap
        steps = np.concatenate([atoms[0] - gaps[0], gaps - gaps[0]])
    else:
        steps = np.concatenate([gaps, *atoms])
    return _common_step(np.abs(steps), _LEAST_OSCILLATION / root.wait_rate)


def _common_step(values: Floats, least: float) -> float | None:
    """Euclid's algorithm, with a tolerance for rounding."""
    span = largest = float(values.max())
    while span > max(least, 1e-7 * largest):
        remainders = np.abs(values - span * np.round(values / span))
        off = remainders[remainders > 1e-11 * largest]
        if not off.size:
            return span
        first, second = span, float(off[0])
        while second > 1e-8 * largest:
            first, second = second, abs(math.remainder(first, second))
        span = largest / round(largest / first)  # sheds the rounding that the steps piled up
    return None
