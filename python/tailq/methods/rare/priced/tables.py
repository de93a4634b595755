"""The twists of a stratum, as tables of chances by slice of time and band of sizes.

A job that starts at x has its size s with a chance in proportion to f(s) exp(its gains' price).
"""

import math

import numpy as np

from ....numerics.arrays import Floats, Record, log
from ....query import deadline
from ..mixtures.arrival_tables import ArrivalTables
from ..mixtures.arrivals import MOST_LOG_VALUE
from ..mixtures.bands import Bands, banded, bands_up_to, twisted_sizes
from .scene import Scene
from .strata import Stratum

_SLICES_IN_A_SERVICE, _SLICE_GROWTH = 12, 0.1  # near the limit, and as a share of the distance
_SLICES_IN_A_WINDOW, _SLICES_IN_A_SPELL, _PAST_GROWTH = 12, 30, 0.25
_MOST_SLICES = 160
_BAND_RATIO = 1.12
_MOST_LAWS = 8  # the latest; jobs from earlier intervals keep their own laws


class Tables:
    """Times count from the start of the window, which is at `start` for the first of them."""

    def __init__(self, scene: Scene, stratum: Stratum, start: float) -> None:
        self._scene, self._stratum, self._start = scene, stratum, start
        pairs = zip(stratum.twists, stratum.moments.tolist(), strict=True)
        self._twists = [(k, twist, moment) for k, (twist, moment) in enumerate(pairs) if twist]
        self._wait = max((float(twist.nodes[-1]) for _, twist, _ in self._twists), default=0.0)
        self._fineness = min(max(-stratum.log_bound / 25, 1) ** 0.5, 2.5)
        self._edges = self._slice_edges()
        self._times, self._widths = (self._edges[1:] + self._edges[:-1]) / 2, np.diff(self._edges)

    def _slice_edges(self) -> Floats:
        """Short near the limit, and wherever a spell may begin."""
        stratum, unit = self._stratum, self._scene.unit
        limit = stratum.window + self._wait
        if not self._twists:
            return np.array([-stratum.lead, limit + unit])
        oldest = limit + max(twist.span - moment for _, twist, moment in self._twists)
        step = min(unit / _SLICES_IN_A_SERVICE, max(oldest / _SLICES_IN_A_SPELL, unit / 100))
        step = min(step, max(self._scene.patience / 4, limit / _SLICES_IN_A_SPELL))
        whole = max(limit + stratum.lead, step)
        distances = np.append(0.0, np.geomspace(min(step, whole) / 4, whole, 400))
        widths = np.maximum(step, _SLICE_GROWTH * (distances - stratum.window))
        widths = np.maximum(widths, stratum.window / _SLICES_IN_A_WINDOW)
        widths = np.minimum(widths, max(step, oldest / _SLICES_IN_A_SPELL))
        widths += (
            _PAST_GROWTH
            * np.maximum(distances - oldest, 0)
            * np.clip((distances - oldest) / unit / 2, 0.4, 1)
        )
        counts = np.append(0, np.cumsum(np.diff(distances) / widths[1:])) * self._fineness
        count = min(math.ceil(counts[-1]), _MOST_SLICES)
        edges = limit - np.interp(np.linspace(0, counts[-1], count + 1), counts, distances)
        inner = edges[edges > 1e-6 * step - stratum.lead]
        return np.unique([*inner, -stratum.lead, *[0.0] * self._scene.opens, limit + step])

    def core(self) -> Record:
        scene, stratum, table = self._scene, self._stratum, self._scene.table
        last = stratum.stretch.last - stratum.stretch.first + self._start
        first = self._start - min(stratum.lead, table.period)
        met = table.index_at(np.append(first, table.changes(first, last)))
        laws = list(dict.fromkeys(table.law_of[met][::-1].tolist()))[
            : _MOST_LAWS * bool(self._twists)
        ]
        services: list[Record | None] = [None] * len(table.laws)
        log_z = np.zeros((self._times.size, len(stratum.twists)))
        by_slice = scene.laws_at(np.minimum(self._times, 0) + self._start)
        reach = float(self._edges[-1] - self._edges[0])
        for law in laws:
            bands = bands_up_to(scene.sizes(law), reach, _BAND_RATIO, fineness=self._fineness)
            values = self._log_values(bands)
            services[law] = banded(bands, values)
            own = (by_slice == law) | (law == laws[0])
            log_z[own] = log(np.einsum("ibk,b->ik", np.exp(values), bands.chances) + 1e-100)[own]
        log_y = self._log_arrival_values(log_z)
        arrivals = ArrivalTables(
            scene.station, scene.response, False, self._edges, self._fineness, log_y
        )
        return {
            "slice_ends": np.append(self._edges[1:-1] + stratum.lead, np.inf),
            "shares": stratum.shares,
            "services": services,
            "batches": twisted_sizes(scene.station.arrival_sizes, log_y),
            "stays": self._stays(log_z) if scene.station.patience else None,
            **arrivals.core(),
        }

    def _log_values(self, bands: Bands) -> Floats:
        """By slice, band and twist."""
        deadline.check()
        times = self._times[:, None]
        values = np.zeros((times.size, bands.means.size, len(self._stratum.twists)))
        blur = np.maximum(self._widths[:, None] + bands.highs - bands.lows, 1e-300)
        for k, twist, moment in self._twists:
            nodes = twist.nodes + moment
            # Only part of a band and a slice may pass the limit.
            firsts = times + (bands.lows + bands.highs - blur) / 2
            past = np.clip((firsts + blur - nodes[-1]) / blur, 0, 1)
            past[:, -1:] = np.maximum(past[:, -1:], times + bands.lows[-1] > nodes[-1])
            ends = np.minimum(times + bands.means, (np.maximum(firsts, times) + nodes[-1]) / 2)
            gains = np.logaddexp(
                log(1 - past) + np.interp(ends, nodes, twist.log_worths),
                log(past) + twist.log_worths[-1] + twist.held,
            )
            gains -= np.interp(times, nodes, twist.log_worths)
            values[:, :, k] = np.where(times > nodes[-1], 0, gains)
        return np.clip(values, -30, 3 * MOST_LOG_VALUE)

    def _log_arrival_values(self, log_z: Floats) -> Floats:
        """log Y, by slice and twist. Within the spell it is the mean of the course's."""
        scene, log_y = self._scene, np.zeros_like(log_z)
        carried = scene.carried[scene.table.index_at(self._times + self._start)]
        for k, twist, moment in self._twists:
            times = twist.times + moment
            sums = np.append(0.0, np.cumsum(np.diff(times) * np.expm1(twist.log_values)))
            within = np.diff(np.interp(self._edges, times, sums)) / self._widths
            before = np.clip((times[0] - self._edges[:-1]) / self._widths, 0, 1)
            last = max(int(np.sum(self._times < times[0])) - 1, 0)
            earlier = carried * np.expm1(log_z[np.minimum(np.arange(before.size), last), k])
            log_y[:, k] = np.log1p(np.maximum(within + before * earlier, 0))
        return np.minimum(log_y, MOST_LOG_VALUE)

    def _stays(self, log_z: Floats) -> Record:
        log_worths, least = log_z.copy(), np.zeros_like(log_z)
        for k, twist, moment in self._twists:
            log_worths[self._times > moment, k] -= twist.toll
            log_worths[self._times > moment + twist.nodes[-1], k] = twist.in_line
            if twist.in_line:
                least[:, k] = self._scene.stays(moment - self._times)
        return {
            "worths": np.exp(np.clip(log_worths, -5, MOST_LOG_VALUE)),
            "least_shares": least,
            "moments": self._stratum.moments + self._stratum.lead,
        }
