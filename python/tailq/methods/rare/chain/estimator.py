"""Puts the routes to an event together as one plan."""

import math
from functools import partial

import numpy as np

from .... import _core
from ....chains import ModulatedJobs
from ....distributions.quantiles import MOST_DEPTH, quantile_table
from ....engine.driver import block_paths
from ....engine.estimator import SKEWED_WEIGHTS, Effort, Estimator
from ....engine.evidence import LEAST_BLOCKS
from ....engine.translation import CoreQuestion, core_log_leaves, core_model, core_plain
from ....numerics.arrays import Floats, Record
from ....query.answer import Answer
from ....query.features import CHAIN_QUEUES, CHAINS, PATIENCE, TAILS
from ....query.options import Settings
from ....query.station import Station
from ....query.tail import Tail
from ....theory.decay import Root, characteristic_root
from ....theory.scales import threshold_ranges
from ....theory.ties import log_own_tail
from ....theory.warm_up import WARM_UP_BIAS, heavy_memory_jobs, job_count, warm_up_jobs
from ...method import Method, Offer, simulate
from ..mixtures.limits import TWISTS_IN_A_VECTOR
from .gains import Twists
from .own_job import towards_long_jobs
from .prices import Route, twists_of
from .routes import Routes, routes_to

_FEWEST_PATHS, _MOST_PATHS = 16, 256  # in a block
# Where they are cheap. With fewer, a loose run stops before it has met the large weights, and low.
_AMPLE_PATHS = 128
_EVEN_OUT = 0.7  # the bounds are rough, so routes get less uneven shares than those would give
_LEAD_IN_SHARE = 1 / 3  # of the paths' jobs, at most; a longer lead-in is shared by several
_STAGES = 6  # of a slice, so that its length varies by 40%
_DEPTH_OF_A_TICK = 0.2  # in logs: what its jobs may add to the bound
_AFTERMATH = 0.1  # of a route: so long a path goes on untwisted, as the line drains
_PLAIN_SHARE = 0.07  # of a block's jobs
_MOST_PATH_JOBS = 2**17  # in a block, so that a run can stop soon
_USUAL_SLACK = 5  # by which a tail and its bound differ either way, in logs
_LOOSEST_BOUND = math.exp(-9)
_JOB_SECONDS, _PLAN_SECONDS, _PATH_VARIANCE = 5e-8, 0.05, 20  # as measured


def _longest_tick(route: Route) -> float:
    """A slice lasts a tick at least. Under a mild twist, it does no harm if that is too long."""
    depth = max(route.build_up.event.log_weight - route.log_bound, 1)
    return max(float(np.quantile(route.jobs, 0.25)), _DEPTH_OF_A_TICK * route.jobs.sum() / depth)


class _Block:
    """How many jobs and paths a block has. `starts` has those of each route, and `copies` paths
    go on from each."""

    def __init__(self, tail: Tail, root: Root, rtol: float, routes: Routes) -> None:
        lengths = np.array([route.jobs.sum() for route in routes.all]) * (1 + _AFTERMATH)
        self.tick = max(1, round(min(map(_longest_tick, routes.all))))
        steady = warm_up_jobs(tail.station, root) + heavy_memory_jobs(
            tail, root, WARM_UP_BIAS * rtol
        )
        self.longest_path = max(self._outlasts(route, WARM_UP_BIAS * rtol) for route in routes.all)
        self.warm_up = job_count(max(steady, self.longest_path))
        bounds = np.array([route.log_bound for route in routes.all]) - routes.log_bound
        shares = np.exp(_EVEN_OUT * bounds) / np.sqrt(lengths + self.tick)
        shares /= shares.sum()

        path_jobs = float(shares @ lengths) + self.tick
        lead_in = min(routes.chain.lead_in, self.warm_up)
        self.copies = max(math.ceil(lead_in / path_jobs / _LEAD_IN_SHARE), 1)
        wanted = max(4 * block_paths(rtol), _AMPLE_PATHS)
        wanted = min(wanted, _MOST_PATHS, _MOST_PATH_JOBS / path_jobs)
        worth_the_warm_up = min(2 * self.warm_up / path_jobs, 100 * _MOST_PATHS)
        paths = max(wanted, _FEWEST_PATHS, worth_the_warm_up, 4 * self.copies)
        self.starts = shares * paths / self.copies
        # Or all of a block's paths would start from one state, and be large or small together.
        a_job_between_starts = self.starts.sum() + 2
        self.plain_jobs = job_count(max(_PLAIN_SHARE * paths * path_jobs, a_job_between_starts))
        self.jobs = self.warm_up + self.plain_jobs + paths * (path_jobs + lead_in / self.copies)

    def stages(self, route: Route, first_twist: int) -> list[Record]:
        stages: list[Record] = []
        aftermath = (0, _AFTERMATH * float(route.jobs.sum()))
        for twist, jobs in [*enumerate(route.jobs.tolist(), first_twist), aftermath]:
            ticks = max(jobs / self.tick, 1)
            count = min(int(ticks), _STAGES, self.tick) if twist else 1
            stages += [{"twist": twist, "advance": count / ticks}] * count
        return stages

    def _outlasts(self, route: Route, chance: float) -> int:
        """Jobs that a path passes with that chance at most: Chernoff's bound on its stages."""
        advances = np.array([stage["advance"] for stage in self.stages(route, 1)])
        tilts = advances.min() * np.linspace(0.1, 0.9, 9)[:, None]
        log_mgfs = np.log(advances / (np.expm1(-tilts) + advances)).sum(axis=1)
        return job_count(self.tick * float(np.min((log_mgfs - math.log(chance)) / tilts[:, 0])))


class ChainTwistEstimator(Estimator):
    error_factor = SKEWED_WEIGHTS

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        station, routes, self._question = tail.station, routes_to(tail), CoreQuestion(tail)
        # The bound takes the chain to be in its twisted states already, which may be rare.
        rarest = station.chain.state_law.min() if isinstance(station.chain, ModulatedJobs) else 1.0
        self._log_bound = routes.log_bound + math.log(rarest)
        # And it pays for a jump to the first burst, which a long memory reaches without one.
        jumps = routes.chain.lead_in / routes.all[0].jobs.sum() if station.recorded else 1
        self.ceiling = math.exp(_USUAL_SLACK) * max(jumps, 1)

        is_sojourn = tail.quantity == "sojourn"
        own_is_known = is_sojourn and station.waiting_room is None and not station.patience
        self._log_stays = np.zeros_like(tail.thresholds)
        log_own = self._log_known = np.full_like(tail.thresholds, -np.inf)
        if is_sojourn:
            log_own = log_own_tail(station, station.laws[0], tail.thresholds)
        if own_is_known:
            self._log_known = log_own
        self.log_scales = np.maximum(routes.log_bound, log_own)

        block = _Block(tail, root, rtol, routes)
        self.block_jobs = block.jobs
        tables, depth = routes.chain.own_services() if is_sojourn else ([], 1.0)
        depth = MOST_DEPTH if station.patience else depth
        firsts = np.cumsum([1, *(route.jobs.size for route in routes.all[:-1])]).tolist()
        twists = twists_of(routes.all, hand_over=True)
        if is_sojourn and station.recorded:
            twists = towards_long_jobs(twists, routes.all, station.recorded, tail.thresholds[-1])
        twists = twists.padded(1, TWISTS_IN_A_VECTOR)
        self.plan = _core.Plan(
            "chain_twist",
            plain=core_plain(
                core_model(station),
                self._question.core(self.log_scales),
                block.warm_up,
                block.plain_jobs,
            ),
            **routes.chain.core(twists),
            **_patience_tables(station, twists),
            routes=[
                {"stages": block.stages(route, first), "starts": starts}
                for route, first, starts in zip(routes.all, firsts, block.starts, strict=True)
            ],
            tick=block.tick,
            longest_path=block.longest_path,
            copies=block.copies,
            own_services=[table.core for table in tables],
            own_depth=min(depth, _USUAL_SLACK - routes.log_bound),
            own_tail_is_known=own_is_known,
        )
        if station.patience and (tail.quantity, tail.kind) == ("wait", "actual"):
            self._log_stays = log_own_tail(station, station.patience, tail.thresholds)
            self.log_scales = self.log_scales + self._log_stays

    def values(self, means: Floats) -> Floats:
        return self._question.values(means) + np.exp(self._log_known - self.log_scales)

    def denominators(self, means: Floats) -> Floats | None:
        return self._question.denominators(means)

    def unmet(self, effort: Effort, values: Floats) -> Floats:
        """A value far below its bound shows that the paths aim at something else than the event."""
        least = _LOOSEST_BOUND * np.exp(self._log_bound + self._log_stays - self.log_scales)
        return np.where(values < least, least, 0.0)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no twisted path reached the threshold, which may be impossible to reach"


def _patience_tables(station: Station, twists: Twists) -> Record:
    if station.patience is None:
        return {"patience": None, "log_leaves": None, "stay_gains": None, "least_stays": []}
    return {
        "patience": quantile_table(station.patience, MOST_DEPTH).core,
        "log_leaves": core_log_leaves(station),
        "stay_gains": twists.core(),
        "least_stays": twists.gains.stays * twists.gains.are_in_line,
    }


def _seconds(tail: Tail, rtol: float) -> float:
    jobs = float(routes_to(tail).all[0].jobs.sum())
    paths = max(4 * _PATH_VARIANCE / rtol**2, LEAST_BLOCKS * _FEWEST_PATHS)
    warm_ups = 3 * LEAST_BLOCKS * warm_up_jobs(tail.station, characteristic_root(tail.station))
    return _PLAN_SECONDS + max(paths * jobs * 1.5, warm_ups) * _JOB_SECONDS


def _offer(tail: Tail, settings: Settings) -> Offer[Answer]:
    station = tail.station
    slack = 1.0 if tail.quantity == "length" else station.laws[0].mean / station.servers
    levels = tail.thresholds - station.servers * (tail.quantity == "length")
    first, _ = threshold_ranges(np.maximum(levels, 0), 2, slack)[0]
    covers = np.arange(levels.size) >= first
    part = tail.at_thresholds(tail.thresholds[covers])
    run = partial(simulate, ChainTwistEstimator, [part])
    return Offer(run, seconds=partial(_seconds, part, settings.rtol), covers=covers)


METHODS = [
    Method("Twisted chain", TAILS | CHAIN_QUEUES | PATIENCE, "rare", _offer, only_for=CHAINS)
]
