"""Recognises queues whose waits are all multiples of one step."""

import math

import numpy as np

from ..numerics.arrays import Floats
from ..query.station import Station
from .decay import Root

_LEAST_OSCILLATION = 1e-4  # a finer lattice moves the constant by less than this


def wait_lattice(station: Station, root: Root) -> float | None:
    gaps, *services = (law.atoms for law in [station.gap, *station.laws])
    atoms = [values for values in services if values is not None]
    if gaps is None or len(atoms) < len(services):
        return None
    if station.servers == 1 and station.is_gi_g_c:  # the wait moves by a service time less a gap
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
