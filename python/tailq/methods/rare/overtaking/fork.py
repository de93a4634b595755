"""New remainders for the jobs in service, just before a short spell.

At many servers a long wait is far shorter than a job, and hangs on how few jobs end within it. A
table for a job that began long before cannot tell that. So the core draws the remainders anew at a
fork, once for each ending, and the tables before it aim only at lasting that long.
"""

from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Floats, Record, log
from ..mixtures.bands import Bands
from .contest import Role, Supply
from .route import Route
from .strata import Stratum

_LEAST_SERVERS, _LONGEST = 12, 30.0  # the second is of the time from the fork on, in service times
_CELLS, _POINTS, _MOST_ENDS = 20, 4, 6
_DIP = 0.05  # of log h


@dataclass(frozen=True)
class Fork:
    """A job may end in a cell between two `edges`. `worths` has h by cell and twist."""

    stratum: Stratum
    supplies: list[Supply]
    edges: Floats
    worths: Floats

    @classmethod
    def of(cls, stratum: Stratum, supplies: list[Supply]) -> "Fork | None":
        routes = [aim.route for aim in stratum.aims if aim]
        dips = [r.nodes[:-1][np.diff(r.log_worths) < -_DIP] for r in routes]
        if not (times := np.concatenate([[], *dips])).size:
            return None
        contest, ends = routes[0].contest, np.unique([route.nodes[-1] for route in routes])
        first = max(min(float(times.min()), 0.0), -stratum.lead / 2)
        is_by_size = any(part.least > 0 for route in routes for part in route.contest.parts)
        is_short = 0 < ends[-1] - first < _LONGEST * contest.unit
        if (
            is_by_size
            or not (is_short and contest.has(Role.LOWER))
            or contest.servers < _LEAST_SERVERS
        ):
            return None
        edges = np.union1d(np.linspace(first, ends[-1], _CELLS), ends[ends > first][-_MOST_ENDS:])
        places = (np.arange(_POINTS) + 0.5) / _POINTS
        points = edges[:, None] + np.diff(edges, append=ends[-1] + contest.unit)[:, None] * places
        worths = np.ones((edges.size, len(stratum.aims)))
        for twist, aim in enumerate(stratum.aims):
            if aim:
                values = np.interp(points, aim.route.nodes, aim.route.log_worths, left=0)
                worths[:, twist] = np.exp(np.clip(values, -30, 300)).mean(axis=1)
        return cls(stratum, supplies, edges, worths)

    @property
    def time(self) -> float:
        return float(self.edges[0])

    def gains(self, twist: int, route: Route, bands: Bands, starts: Floats) -> Floats:
        """log h(end) / h(start) by start and band, where those that last to the fork are alike."""
        starts, nodes, log_worths = starts[:, None], route.nodes, route.log_worths
        tails = bands.table.tail(self.edges - starts)
        lasting = -np.diff(tails, append=0) @ self.worths[:, twist, None]
        lasting = np.where(tails[:, :1] > 0, lasting / np.maximum(tails[:, :1], 1e-300), 1)
        past = np.clip((tails[:, :1] - bands.tails[1:]) / bands.chances, 0, 1)
        ends = np.minimum(starts + bands.means, (starts + bands.lows + self.time) / 2)
        ended = np.interp(ends, nodes, log_worths, left=0)
        gains = np.logaddexp(log(1 - past) + ended, log(past * lasting))
        return np.asarray(gains - np.interp(starts, nodes, log_worths, left=0))

    def core(self) -> Record:
        redraw = {
            "cell_ends": self.edges[1:] - self.time,
            "worths": self.worths.ravel(),
            "sizes": [supply.sizes.core for supply in self.supplies],
        }
        return {"time": self.time + self.stratum.lead, "redraw": redraw}
