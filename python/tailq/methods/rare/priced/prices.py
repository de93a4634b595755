"""The prices of a spell's conditions, for given flows of jobs into its rows: see cpp/market.hpp."""

from typing import NamedTuple

import numpy as np

from .... import _core
from ....numerics.arrays import Floats, Record
from .spell import Spell

_SCALE_OF_A_COUNT = 0.1  # few jobs bring it, so its price may be high


class Flows(NamedTuple):
    """By row: the arrivals, and at several points the share that stays."""

    arrivals: Floats
    stays: Floats


class Priced(NamedTuple):
    """`answers` has how each later row's log Z answers one more twisted job in another."""

    exponent: float
    prices: Floats
    worths: Floats  # Z, by row
    answers: Floats


class Market:
    def __init__(self, spell: Spell) -> None:
        self._early, self._curve = spell.early_arrivals.size, spell.scene.growth
        scales = np.full(spell.targets.size, _SCALE_OF_A_COUNT)
        scales[: spell.widths.size] = np.minimum(spell.scene.unit / spell.widths, 1)
        self._core = _core.Market(
            targets=spell.targets,
            is_exact=spell.is_exact,
            scales=scales,
            rows=spell.rows,
            log_chances=spell.log_chances,
            gains=spell.gains,
        )

    def _record(self, flows: Flows) -> Record:
        return {"arrivals": flows.arrivals, "stays": flows.stays, "curve": self._curve}

    def growth(self, flows: Flows, worths: Floats) -> tuple[Floats, Floats]:
        """Each row's part in the exponent, and its slope in Z. The rows are the last axis."""
        parts, slopes = _core.growth(self._record(flows), worths)
        return parts.reshape(flows.arrivals.shape), slopes.reshape(flows.arrivals.shape)

    def settled(self, flows: Flows, prices: Floats) -> Priced:
        exponent, prices, worths, answers = self._core.settled(self._record(flows), prices)
        later = slice(self._early, None)
        return Priced(exponent, prices, worths, answers.reshape(worths.size, -1)[later, later])
