from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats, Integers
from ._runtime import Key

MOST_LANE_SERVERS: int
LONGEST_WALK: int

def instruction_sets() -> list[str]: ...
def raw_stream(isa: str, key: Key, block: int, steps: int, /) -> NDArray[np.uint64]: ...
def solve_holding(
    isa: str,
    grid: Floats,
    lows: Floats,
    highs: Floats,
    means: Floats,
    log_chances: Floats,
    prices: Floats,
    jump: float,
    /,
) -> Floats: ...
def replay(
    arrivals: NDArray[Any], services: NDArray[Any], servers: int, /
) -> tuple[NDArray[Any], Integers]: ...

class Law:
    @staticmethod
    def atoms(values: Floats, weights: Floats, /) -> Law: ...
    @staticmethod
    def uniform(low: float, high: float, /) -> Law: ...
    @staticmethod
    def truncated_exponential(origin: float, scale: float, mass: float, /) -> Law: ...
    @staticmethod
    def gamma(shape: float, scale: float, /) -> Law: ...
    @staticmethod
    def log_normal(mu: float, sigma: float, /) -> Law: ...
    @staticmethod
    def power(scale: float, power: float, d: float, /) -> Law: ...
    @staticmethod
    def pieces(pieces: Sequence[Sequence[float]], weights: Sequence[float], /) -> Law: ...
    @staticmethod
    def phase_type(
        initial: Sequence[float], mean_stays: Sequence[float], jumps: Sequence[Sequence[float]], /
    ) -> Law: ...
    @staticmethod
    def mixture(parts: Sequence[Law], weights: Sequence[float], /) -> Law: ...
    @staticmethod
    def boosted(law: Law, far_parts: FarParts, share: float, /) -> Law: ...
    def sample(self, isa: str, key: Key, block: int, count: int, /) -> Floats: ...

class Quantiles:
    def __init__(self, tails: Floats, lows: Floats, highs: Floats, /) -> None: ...

class AgeTable:
    def __init__(self, ages: Floats = ..., log_means: Floats = ..., /) -> None: ...

class Source:
    def __init__(self, law: Law, twist: float, log_mgf: float, by_age: AgeTable) -> None: ...

class Move:
    def __init__(self, to: int, brings_job: bool, log_ratio: float) -> None: ...

class ArrivalState:
    def __init__(
        self, stay: int | None, moves: Sequence[Move], chances: Sequence[float], log_value: float
    ) -> None: ...

class ArrivalProcess:
    def __init__(
        self,
        stays: Sequence[Source],
        states: Sequence[ArrivalState],
        initial: Sequence[float],
        memoryless: bool,
    ) -> None: ...

class Service:
    def __init__(self, times: Sequence[Source], capacity: Source | None) -> None: ...

class Model:
    def __init__(
        self,
        arrivals: ArrivalProcess,
        service: Service,
        service_of: Sequence[int],
        random_assignment: bool,
        waiting_room: float,
        time_scale: float,
        tie: float,
    ) -> None: ...

class Quantity(Enum):
    wait = 0
    sojourn = 1
    waiting_jobs = 2

class Largest(Enum):
    none = 0
    in_cycle = 1
    in_window = 2

class Question:
    def __init__(
        self,
        quantity: Quantity,
        over_time: bool,
        thresholds: Floats,
        log_scales: Floats,
        system_thresholds: Floats,
        largest: Largest,
        window: int,
    ) -> None: ...

class Stop:
    def __init__(self, seconds: float, /) -> None: ...
    def request(self) -> None: ...

class Stage:
    def __init__(self, paths: float, level: float) -> None: ...

class OwnService:
    def __init__(self, law: Law, twists: Sequence[float], log_factors: Sequence[float]) -> None: ...

class _Plan:
    def run(
        self, isa: str, key: Key, first: int, count: int, stop: Stop, /
    ) -> tuple[Floats, int, int]: ...

class PlainPlan(_Plan):
    def __init__(self, model: Model, question: Question, warm_up: int, jobs: int) -> None: ...

class SummaryPlan(_Plan):
    def __init__(self, plain: PlainPlan) -> None: ...

class CyclePlan(_Plan):
    def __init__(
        self,
        plain: PlainPlan,
        twisted: Model,
        stages: Sequence[Stage],
        own_services: Sequence[OwnService],
        stored_starts: int,
        copies_per_start: float,
        steps_per_check: int,
        steps_per_score: int,
    ) -> None: ...

class PassagePlan(_Plan):
    def __init__(self, twisted: Model, question: Question, paths: int) -> None: ...

class Curve:
    def __init__(self, knots: Floats, intercepts: Floats, slopes: Floats, /) -> None: ...

class Choices:
    def __init__(self, chances: Floats, log_ratios: Floats, /) -> None: ...

class Bands:
    def __init__(self, sizes: Quantiles, tails: Sequence[float], /) -> None: ...

class BandedLaw:
    def __init__(self, bands: Bands, choices: Choices, /) -> None: ...

class RenewalArrivals:
    def __init__(self, first_gap: BandedLaw, gaps: BandedLaw, /) -> None: ...

class ChainArrivals:
    def __init__(
        self, first_phase: Choices, moves: Choices, mean_stays: Floats, log_decays: Floats, /
    ) -> None: ...

class OldJobs:
    def __init__(
        self,
        choices: Choices,
        means: Sequence[float],
        log_decays: Sequence[float],
        remaining: Sequence[Bands],
        kept: Sequence[Sequence[float]],
        first_arrival: int,
        last_arrival: int,
        /,
    ) -> None: ...

class Measure(Enum):
    wait = 0
    sojourn = 1
    waiting_jobs = 2
    jobs_in_system = 3

class Drain:
    def __init__(self, horizon: float, most_ahead: float, decay: float, /) -> None: ...

class Score:
    def __init__(
        self,
        measure: Measure,
        thresholds: Floats,
        first_column: int,
        log_scale: float,
        least_wait: float,
        most_wait: float,
        law: int | None,
        drain: Drain | None,
        /,
    ) -> None: ...

class Stratum:
    def __init__(
        self,
        slice_ends: Sequence[float],
        shares: Sequence[float],
        services: Sequence[BandedLaw],
        renewal: RenewalArrivals | None,
        chain: ChainArrivals | None,
        batches: BandedLaw | None,
        capacities: BandedLaw | None,
        old_jobs: OldJobs | None,
        end: float,
        window: float,
        moments: int,
        stride: int,
        least_age: float,
        most_age: float,
        score: Score,
        runs: float,
    ) -> None: ...

class BoundedTwistPlan(_Plan):
    def __init__(
        self,
        model: Model,
        strata: Sequence[Stratum],
        log_scales: Sequence[float],
        log_tails: Sequence[Curve],
        own_tail_is_known: bool,
        initial_jobs: int,
    ) -> None: ...

class SteeredPlan(_Plan):
    def __init__(
        self,
        cells: Floats,
        gaps: BandedLaw,
        services: BandedLaw,
        thresholds: Sequence[float],
        log_scales: Sequence[float],
        runs: Sequence[tuple[int, int]],
        farthest: float,
        paths: int,
    ) -> None: ...

class Discipline(Enum):
    ps = 0
    lifo = 1
    lifo_preemptive = 2
    random = 3
    srpt = 4
    fb = 5

class Past(Enum):
    none = 0
    product_form = 1
    busy_period = 2

class DisciplinePlan(_Plan):
    def __init__(
        self, model: Model, question: Question, discipline: Discipline, jobs: int
    ) -> None: ...

class TaggedRun:
    def __init__(
        self,
        slices: Sequence[Stage],
        first_threshold: int,
        last_threshold: int,
        own: OwnService | None,
    ) -> None: ...

class FarParts:
    def __init__(
        self, sizes: Quantiles, cuts: Sequence[float], tails: Sequence[float], /
    ) -> None: ...

class TaggedPlan(_Plan):
    def __init__(
        self,
        plain: DisciplinePlan,
        past: Past,
        past_decays: Sequence[float],
        past_gap: Source,
        gap: Source,
        service: Source,
        load: float,
        log_size_curve: Curve,
        work_variance: float,
        far_parts: FarParts | None,
        decay_rate: float,
        runs: Sequence[TaggedRun],
    ) -> None: ...

class LargestJobPlan(_Plan):
    def __init__(
        self,
        model: Model,
        question: Question,
        log_tail: Curve,
        log_integrated_tail: Curve,
        drift: float,
        paths: int,
        first_length: int,
        chance_of_doubling: float,
        size_at: Curve,
        least_depth: float,
        most_depth: float,
        term: Source | None,
        twist_ends: float,
    ) -> None: ...
