"""A law that keeps a table of someone else's density, and what can be told of its tail."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..numerics.arrays import Floats
from ..support.frozen import unchecked
from .density import DensityLaw
from .panels import Panels, fit_panels


@dataclass(frozen=True)
class TailShape:
    pole: float
    index: float = math.inf
    finite_at_pole: bool = False
    known: bool = True


def shape_of_tail(log_pdf: Callable[[Floats], Floats], scale: float) -> TailShape:
    """From how the slope of the log density changes, as far out as it can be evaluated."""
    points = scale * 2.0 ** np.arange(0, 40, 0.25)
    with np.errstate(all="ignore"):
        values = log_pdf(points)
    if (usable := int(np.argmin(np.append(np.isfinite(values), False)))) < 9:
        return (
            TailShape(math.inf)
            if usable < values.size and values[usable] == -np.inf
            else TailShape(0.0, known=False)
        )
    usable -= int(usable < values.size and values[usable - 1] > -800)  # a denormal has few digits
    points, falls = points[:usable][::-4][:12], -np.diff(values[:usable][::-4][:12])
    if falls.size < 2 or not (falls[:2] < 0).all():
        return TailShape(0.0, known=False)
    growth = falls[0] / falls[1] / 2  # of the slope, over the last doubling
    if growth > 1.02:
        return TailShape(math.inf)
    if growth < 0.98:
        is_power = abs(2 * growth - 1) < 1e-4
        return TailShape(0.0, round(-falls[0] / math.log(2) - 1, 8) if is_power else math.inf)
    if abs(growth - 1) > 1e-9 + 10 / -falls[0]:
        return TailShape(0.0, known=False)
    # A density like exp(-pole * x) * x**-power. Rounding hides the power too far out.
    pole = float(falls[1] - falls[0]) / (points[0] / 4)
    power = float(falls[-2] - 2 * falls[-1]) / math.log(2)
    return TailShape(pole, finite_at_pole=power > 1.01)


class Tabulated(DensityLaw):
    _name: str
    _support: tuple[float, float]
    _shape: TailShape
    _table: Panels
    _marks: Floats

    def __init__(
        self,
        name: str,
        log_pdf: Callable[[Floats], Floats],
        support: tuple[float, float],
        landmarks: Floats,
        shape: TailShape | None = None,
    ) -> None:
        """`log_pdf` need not be normalised, and is not kept."""
        landmarks = landmarks[np.isfinite(landmarks)]
        scale = float(np.median(landmarks))
        if shape is None:
            shape = TailShape(math.inf) if support[1] < math.inf else shape_of_tail(log_pdf, scale)
        reach = scale * (1e150 if shape.pole == 0 else 1e9)
        table = fit_panels(log_pdf, support, landmarks, reach)
        self._set(_name=name, _support=support, _shape=shape, _marks=landmarks, _table=table)

    def _arguments(self) -> dict[str, Any]:
        return {"edges": self._table.edges, "log_values": self._table.log_values}

    def __repr__(self) -> str:
        return self._name

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def log_mass(self) -> float:
        """Of the density as it was given."""
        return self._table.log_total

    @property
    def pole(self) -> float:
        return self._shape.pole

    @property
    def tail_index(self) -> float:
        return self._shape.index

    @property
    def is_finite_at_pole(self) -> bool:
        return self._shape.finite_at_pole

    @property
    def tail_is_known(self) -> bool:
        return self._shape.known

    @property
    def landmarks(self) -> Floats:
        return self._marks

    def scaled(self, factor: float) -> DensityLaw:
        return unchecked(
            Tabulated,
            _name=f"{factor:.6g} * {self._name}",
            _support=(self._support[0] * factor, self._support[1] * factor),
            _shape=replace(self._shape, pole=self.pole / factor),
            _marks=self._marks * factor,
            _table=Panels(self._table.edges * factor, self._table.log_values - math.log(factor)),
        )

    def _fit(self) -> Panels:
        return self._table

    def log_density(self, x: Floats) -> Floats:
        return self._table.log_density(x) - self._table.log_total
