"""The routes of a stratum, as tables of chances by slice of time and band of sizes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....distributions.quantiles import MOST_DEPTH, quantile_table
from ....numerics.arrays import Flags, Floats, Record, log, log_sum
from ....query import deadline
from ..mixtures.arrival_tables import ArrivalTables, own_arrivals
from ..mixtures.arrivals import MOST_LOG_VALUE
from ..mixtures.bands import Bands, banded, bands_up_to, cut_at
from ..mixtures.limits import TWISTS_IN_A_VECTOR
from .contest import Part, Role, Supply
from .fork import Fork
from .route import Flow, Route
from .strata import Stratum

_FINEST, _GROWTH, _SLICES_IN_A_SPELL = 1 / 16, 0.2, 24  # of a service time; of the way to a corner
_MOST_SLICES, _BAND_RATIO, _MOST_EXTRA_CUTS = 110, 1.15, 32
_POINTS = ((0.1, 0.2), (0.5, 0.6), (0.9, 0.2))  # within a slice and a band, and their weights
_DEPTH_OF_USUAL_TABLES, _MOST_FINENESS = 10.0, 3.0
_LEAST_VALUE, _MOST_GAIN = 1e-11, 600.0  # the second is in logs, and leaves room for a factor
_FLOOD = 30
_MARGINS = (0.6, 1.0, 1.4)  # a wait is known only roughly


class Tables:
    """Times count from the start of the window."""

    def __init__(self, stratum: Stratum, supplies: list[Supply], arriving: int) -> None:
        self._stratum, self._supplies, self._arriving = stratum, supplies, arriving
        self._routes = [(k, aim.route) for k, aim in enumerate(stratum.aims) if aim]
        depth = -max((aim.route.log_chance for aim in stratum.aims if aim), default=0.0)
        self._fineness = min(max(depth / _DEPTH_OF_USUAL_TABLES, 1) ** 0.5, _MOST_FINENESS)
        self._fork = Fork.of(stratum, supplies)
        self._edges = self._slice_edges()
        self._times, self._widths = (self._edges[1:] + self._edges[:-1]) / 2, np.diff(self._edges)

    def _slice_edges(self) -> Floats:
        """Short near the moments and the ends of the routes. The last slice has no twist."""
        stratum, unit = self._stratum, min(supply.unit for supply in self._supplies)
        routes = [route for _, route in self._routes]
        ends = np.array([route.nodes[-1] for route in routes] + [stratum.window])
        first, last = -stratum.lead, float(ends.max())
        if not routes or first == last:
            return np.array([first, last + unit])
        corners = np.unique([0.0, *ends, *(route.moment for route in routes)])
        starts = np.array([route.nodes[0] for route in routes])
        spans = np.maximum(ends[:-1] - starts, routes[0].contest.instant)
        finest = min(_FINEST * routes[0].contest.instant, (last - first) / _SLICES_IN_A_SPELL)
        steps = np.geomspace(finest / 2, last - first, 80)
        times = np.concatenate([corners[:, None] + steps, corners[:, None] - steps], axis=None)
        times = np.unique(np.clip([*times, *np.linspace(first, last, 200)], first, last))
        widths = finest + _GROWTH * np.abs(times[1:, None] - corners).min(axis=1)
        outside = np.abs(times[1:, None] - np.clip(times[1:, None], starts, ends[:-1]))
        widths = np.minimum(widths, (spans / _SLICES_IN_A_SPELL + _GROWTH * outside).min(axis=1))
        widths = np.maximum(widths, finest)
        counts = np.append(0, np.cumsum(np.diff(times) / widths))
        places = np.linspace(0, counts[-1], min(int(counts[-1]) + 2, _MOST_SLICES))
        inner = np.interp(places[1:-1], counts, times)
        fixed = np.array([first, 0.0, last, last + unit, self._fork.time if self._fork else 0.0])
        return np.union1d(fixed, inner[np.abs(inner[:, None] - fixed).min(axis=1) > finest / 4])

    def core(self) -> Record:
        ends = np.append(self._edges[1:-1] + self._stratum.lead, np.inf)
        clock = {"slice_ends": ends, "shares": self._stratum.shares}
        classes = []
        for index, supply in enumerate(self._supplies):
            tables, log_y = self._of_class(supply)
            arrivals = None
            if index < self._arriving:
                edges = self._edges - self._edges[-1]
                twisted = ArrivalTables(
                    supply.station, supply.response, False, edges, self._fineness, log_y
                )
                arrivals = clock | {"batches": None} | twisted.core()
            classes.append(tables | {"arrivals": arrivals})
        return {"twists": clock | {"classes": classes}, "fork": self._fork and self._fork.core()}

    def _bands(self, supply: Supply) -> Bands:
        """Also cut where a job that starts near time 0 just lasts to the end, or is a jump."""
        reach = float(self._edges[-1] - self._edges[0])
        aims = [self._stratum.aims[int(self._stratum.shares.argmax())], *self._stratum.aims]
        routes = [aim.route for aim in aims if aim]
        near = self._edges[np.argsort(np.abs(self._edges))[:_MOST_EXTRA_CUTS]]
        cuts = [*(routes[0].nodes[-1] - near), *(j.size for r in routes for j in r.jumps[:1])]
        cuts += [part.top for route in routes for part in route.contest.parts]
        reach = max([reach, *(j.size + j.slope * reach for r in routes for j in r.jumps)])
        return cut_at(
            supply.sizes,
            np.append(bands_up_to(supply.sizes, reach, _BAND_RATIO, 6, self._fineness).highs, cuts),
        )

    def _of_class(self, supply: Supply) -> tuple[Record, Floats]:
        """Its tables, and the log value of an arrival by slice and twist."""
        shape = self._times.size, len(self._stratum.aims)
        log_stays, waits = np.zeros(shape), np.zeros(shape)
        if not self._routes:
            return {"service": None, "patience": None}, log_stays
        bands = self._bands(supply)
        values = np.ones((shape[1], shape[0], bands.means.size))
        for k, route in self._routes:
            deadline.check()
            values[k], log_stays[:, k], waits[:, k] = self._under(route, k, supply, bands)
            if crowd := route.crowd.get(supply):
                added, stays = self._over_slices(crowd)
                log_stays[:, k] += added
                waits[:, k] = np.where(added > 0, stays, waits[:, k])
        values[:, -1], log_stays[-1] = 1.0, 0.0
        flooding = self._flooding(supply, log_stays)
        values[flooding], log_stays[:, flooding] = 1.0, 0.0
        np.log(np.maximum(values, _LEAST_VALUE, out=values), out=values)
        service = banded(bands, np.ascontiguousarray(np.moveaxis(values, 0, 2)))
        patience, log_y = _patience(supply, np.minimum(log_stays, MOST_LOG_VALUE), waits)
        return {"service": service, "patience": patience}, log_y

    def _under(
        self, route: Route, twist: int, supply: Supply, bands: Bands
    ) -> tuple[Floats, Floats, Floats]:
        """By slice: the value of each band, the log value of a job that stays, and its wait."""
        factors = self._factors(route, supply, bands)
        if self._fork:
            early = self._times < self._fork.time
            factors[early] = _factor(self._fork.gains(twist, route, bands, self._times[early]))
        parts = [part for part in route.contest.parts if part.supply is supply]
        means, others = np.zeros_like(self._times), bands.chances
        waits: Floats = np.zeros_like(self._times)
        for part in parts:
            inside = (bands.means > part.least) & (bands.means <= part.most)
            if not (share := bands.chances @ inside):
                continue
            usual = np.log(factors @ (bands.chances * inside / share))
            worth, waits = self._worth(route, part, usual)
            means, others = means + share * _factor(worth), others * ~inside
            if len(parts) > 1:
                factors[:, inside] *= np.exp(np.minimum(worth - usual, 100))[:, None]
        for boosts in self._boosts(route, supply, bands):
            factors += boosts
            means += boosts @ bands.chances
        return factors, log(means + others.sum()), waits

    def _flooding(self, supply: Supply, log_values: Floats) -> Flags:
        """The twists that would bring far more jobs than any route needs. With jobs of one size, a
        spell's search can leave a spike in h between the points that it looks at."""
        aims, values = self._stratum.aims, np.minimum(log_values, MOST_LOG_VALUE - 1)
        needed = [aim.route.contest.servers - aim.log_chance if aim else 0 for aim in aims]
        jobs = self._widths @ (supply.growth(values + 1) - supply.growth(values))
        return np.asarray(jobs > _FLOOD * (supply.rate * self._widths.sum() + 10 + np.abs(needed)))

    def _factors(self, route: Route, supply: Supply, bands: Bands) -> Floats:
        """h(end) / h(start), by slice and band. A part of a band may pass the last node."""
        nodes, worths, table = route.nodes, route.log_worths, supply.sizes
        cap = route.cap if supply.has_jumps else route.contest.cap
        before = (nodes[:-1], worths[:-1]) if nodes[-1] == nodes[-2] else (nodes, worths)
        factors = np.zeros((self._times.size, bands.means.size))
        count = int(self._times.searchsorted(nodes[-1]))
        for place, weight in _POINTS:
            share = place if cap < np.inf else (place - 0.1) / 0.8 * 0.999
            starts = (self._edges[:count] + share * self._widths[:count])[:, None]
            tails = bands.tails[:-1] - place * bands.chances
            ends = starts + np.minimum(bands.means if place == 0.5 else table.size_at(tails), cap)
            at_start = np.interp(starts, nodes, worths, left=0)
            own = _factor(np.interp(ends, *before, left=0) - at_start)
            if worths[-1] != before[1][-1]:
                past = _shares_above(bands, nodes[-1] - starts)
                own = (1 - past) * own + past * _factor(worths[-1] - at_start)
            factors[:count] += weight * own
        factors[count:] = 1.0
        return factors

    def _boosts(self, route: Route, supply: Supply, bands: Bands) -> Iterator[Floats]:
        """What each of its jumps adds to the factors."""
        for jump in route.jumps:
            if supply in jump.supplies:
                within = np.clip(self._edges, jump.first, jump.last)
                shares = _shares_above(
                    bands, jump.size + jump.slope * (jump.last - within[1:, None])
                )
                shares *= (np.diff(within) / self._widths)[:, None]
                # A slice's least size is that of its late end, which takes in more jobs.
                taken = supply.rate * supply.carried * float(self._widths @ shares @ bands.chances)
                usual = replace(jump, supplies=(supply,)).usual
                yield jump.boost * min(usual / max(taken, 1e-300), 1) * shares

    def _worth(self, route: Route, part: Part, at_once: Floats) -> tuple[Floats, Floats]:
        """The log value of a job that arrives in each slice and stays, and how long it must."""
        before = np.clip((route.moment - self._edges[:-1]) / self._widths, 0, 1)
        counts = before * (part.before != Role.NONE) + (1 - before) * (part.after != Role.NONE)
        if part.is_endless:
            return 0 * counts, 0 * counts
        if (flow := route.flows.get(part)) is None:
            return at_once * counts * (
                part.before != Role.LOWER or self._times > route.moment
            ), 0 * counts
        worth, waits = self._over_slices(flow)
        idle = np.clip((flow.edges[0] - self._edges[:-1]) / self._widths, 0, 1)
        earlier = at_once[np.minimum(np.arange(idle.size), max(int(np.sum(idle == 1)) - 1, 0))]
        return worth + idle * earlier * counts, waits

    def _over_slices(self, flow: Flow) -> tuple[Floats, Floats]:
        """Its means."""
        sums = np.cumsum(np.diff(flow.edges) * np.array([flow.log_values, flow.waits]), axis=1)
        values, waits = (np.interp(self._edges, flow.edges, np.append(0.0, each)) for each in sums)
        within = np.diff(np.clip(self._edges, flow.edges[0], flow.edges[-1]))
        return np.diff(values) / self._widths, np.diff(waits) / np.maximum(within, 1e-300)


def _factor(gains: Floats) -> Floats:
    return np.asarray(np.exp(gains.clip(-_MOST_GAIN, _MOST_GAIN)))


def _shares_above(bands: Bands, sizes: Floats) -> Floats:
    return np.asarray(((bands.table.tail(sizes) - bands.tails[1:]) / bands.chances).clip(0, 1))


def _patience(supply: Supply, log_values: Floats, waits: Floats) -> tuple[Record | None, Floats]:
    """Its table, under which a job that stays has that value; and the value of an arrival."""
    if supply.patience is None or not waits.any():
        return None, log_values
    table = quantile_table(supply.patience, MOST_DEPTH)
    bands = bands_up_to(table, float(waits.max()) * _MARGINS[-1], _BAND_RATIO)
    margins = _MARGINS if bands.means.size > 1 else (1.0,)
    tails = np.array([table.tail(waits * margin * (1 - 1e-9)) for margin in margins])[:, :, None]
    stays = np.clip((tails - bands.tails[1:, None]) / bands.chances[:, None], 0, 1).mean(axis=0)
    values = np.logaddexp(log(1 - stays), log(stays) + log_values[:, None])
    return banded(bands, values), log_sum(values + log(bands.chances)[:, None], axis=1)


def own_table(bands: Bands, log_values: list[Floats | None]) -> Record:
    """For the tagged job. A twist with None, or with nothing to aim at, keeps its law."""
    known = [
        each if each is not None and each.max() > -np.inf else 0 * bands.means
        for each in log_values
    ]
    return banded(bands, np.array(known).T[None])


def untwisted(supplies: list[Supply], arriving: int) -> Record:
    streams = [own_arrivals(supply.station, supply.response) for supply in supplies[:arriving]]
    classes = [
        {"arrivals": arrivals, "service": None, "patience": None}
        for arrivals in streams + [None] * (len(supplies) - arriving)
    ]
    return {"slice_ends": [np.inf], "shares": np.eye(TWISTS_IN_A_VECTOR)[0], "classes": classes}
