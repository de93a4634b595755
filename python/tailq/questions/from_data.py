"""Sets an answer against the trace that its model was made from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..chains import RecordedJobs, Recording
from ..chains.clock import opening_of
from ..distributions import Empirical
from ..errors import ConvergenceWarning, MethodError, UnstableQueueError
from ..methods import registry
from ..methods.memory import settled
from ..model import MOST_MEMORY
from ..numerics.arrays import Floats
from ..query import deadline
from ..query.answer import Answer
from ..query.options import Settings
from ..query.station import Station
from ..results import DataSupport
from ..support import notices, runtime
from ..theory.replayed import Replayed, replayed
from .resampling import FEWEST_RESAMPLES, MOST_SHIFT, Resampler, Scale, spread

Ask: TypeAlias = Callable[[Station, Settings], Answer]

_MEMORY_FACTOR = 3  # of the two other memories
_NOTICEABLE = 0.02  # a shift that is more than the noise of those runs
_MOST_PROBES = 5  # points of a curve at which other models are asked; the rest is interpolated
_ROUGH_SHARE, _FINEST_ROUGH_RTOL = (
    0.07,
    0.05,
)  # those runs need a tail's logarithm only to that share
_ANSWER_SHARE, _ANSWER_SHARE_WITH_RANGE = 0.8, 0.6  # of max_seconds


@dataclass(frozen=True)
class Source:
    """The trace behind a queue: its own, or one that the option `trace` gives."""

    jobs: RecordedJobs
    is_model: bool

    @classmethod
    def of(cls, station: Station, settings: Settings) -> "Source | None":
        if settings.trace is not None:
            if station.recorded:
                raise ValueError("trace is given, but a Queue.from_trace has its own: leave it out")
            return cls(RecordedJobs(settings.trace, None), False)
        if settings.data_range and not station.recorded:
            raise ValueError(
                "data_range is True, but the queue holds no trace: build it with Queue.from_trace, "
                "or pass trace=(arrival_times, service_times) too"
            )
        return cls(station.recorded, True) if station.recorded else None

    def replay(self, station: Station) -> Replayed | None:
        """At the station's rate. None if it has a feature that a replay lacks."""
        if not registry.SUPPORT.takes(station.features):
            return None
        stretch = 1 / (station.arrival_rate * self.jobs.mean)
        jobs = station.recorded or (
            self.jobs if abs(stretch - 1) < 1e-9 else self.jobs.scaled(stretch)
        )
        return replayed(jobs, station)

    def rebuilt(self, station: Station, recording: Recording) -> Station:
        """The same kind of model, at the same multiple of the recorded rate, from other data."""
        if jobs := station.recorded:
            jobs = RecordedJobs(recording, jobs.memory, jobs.stretch)
            return station.replace(arrival=jobs, service=jobs.service)
        changes = {"arrival": recording.gap.scaled(station.gap.mean / self.jobs.mean)}
        if station.laws == [self.jobs.service]:
            changes["service"] = recording.service
        return station.replace(**changes)

    def can_rebuild(self, station: Station) -> bool:
        return self.is_model or isinstance(station.arrival, Empirical)


def for_the_answer(source: Source | None, settings: Settings) -> Settings:
    """Leaves time for the rest."""
    if source is None or not (
        settings.data_range or (source.is_model and source.jobs.memory is None)
    ):
        return settings
    return settings.sharing_time(
        1 / (_ANSWER_SHARE_WITH_RANGE if settings.data_range else _ANSWER_SHARE)
    )


def probes_of(size: int) -> Any:
    return np.unique(np.linspace(0, size - 1, min(size, _MOST_PROBES)).round().astype(int))


class Study:
    """Asks the same of other memories and of resampled traces. `ask` gives the figures at `probes`,
    and `log_values` holds them all."""

    def __init__(
        self,
        source: Source,
        station: Station,
        ask: Ask,
        log_values: Floats,
        scale: Scale,
        settings: Settings,
        probes: Any = slice(None),
    ) -> None:
        self._source, self._ask, self._scale, self._settings = source, ask, scale, settings
        self._log_values, self._probes = log_values, np.arange(log_values.size)[probes]
        self._notes: list[str] = []
        self.resamples, self._by_memory = 0, np.zeros_like(log_values)
        try:
            with deadline.within(max(settings.seconds_left, 0)):
                self.station = settled(station)
        except deadline.OutOfTimeError:
            self.station = station

    @property
    def _memory(self) -> float | None:
        return self.station.recorded.memory if self.station.recorded else None

    def _shifts(self, station: Station, stream: int, runs_left: int) -> Floats | None:
        """None if the time ran out."""
        own, scale = (
            self._log_values[self._probes],
            Scale(np.broadcast_to(self._scale.is_share, self._log_values.shape)[self._probes]),
        )
        depth = float(np.max(np.where(scale.is_share & np.isfinite(own), -own, 0)))
        settings = replace(
            self._settings.sharing_time(max(runs_left / 3, 1)),
            rtol=min(float(_rough_rtol(np.array(depth))), 0.5),
            asked_rtol=None,
            seed=runtime.key_from(self._settings.seed, stream + 2)[0],
            progress=False,
        )
        if settings.seconds_left <= 0:
            return None
        try:
            with notices.collecting():
                others = self._ask(
                    station, replace(settings, enough=_Roughly(scale, own))
                ).log_value
        except (UnstableQueueError, MethodError):  # or its mean wait is infinite
            others = np.where(scale.is_share, 0.0, math.inf)
        if np.isnan(others).any():
            return None
        return np.interp(np.arange(self._log_values.size), self._probes, scale.shifts(own, others))

    def _moved(self, shifts: Floats | None) -> Floats | float:
        return math.nan if shifts is None else np.exp(self._scale.moved(self._log_values, shifts))

    def by_memory(self) -> dict[str, Any]:
        jobs, memory, settings = self.station.recorded, self._memory, self._settings
        is_chosen = self._source.is_model and self._source.jobs.memory is None
        found: dict[str, Any] = {"memory": memory, "memory_is_chosen": is_chosen}
        if jobs is None or memory is None or not (is_chosen or settings.data_range):
            return found
        if not self._is_answered:
            return found
        turns = 3 + FEWEST_RESAMPLES * 3 * bool(settings.data_range)

        def shifts_with(other: float) -> Floats | None:
            station = self.station.replace(arrival=jobs.remembering(other))
            return self._shifts(station, 0, turns)

        shorter = float(f"{memory / _MEMORY_FACTOR:.1g}")
        for name, other in ("longer", max(memory * _MEMORY_FACTOR, 10)), ("shorter", shorter):
            shifts = shifts_with(other) if 1 <= other <= MOST_MEMORY else None
            if shifts is not None:
                found |= {f"{name}_memory": other, f"with_{name}_memory": self._moved(shifts)}
        # A shorter memory joins more bursts, until it forgets them. The range goes to the worst.
        while settings.data_range and shifts is not None and is_chosen:
            worse = np.minimum(self._scale.worse * shifts, MOST_SHIFT)
            if not (worse > self._by_memory + _NOTICEABLE).any():
                break
            self._by_memory = np.maximum(self._by_memory, worse)
            shifts = shifts_with(shorter) if (shorter := shorter / _MEMORY_FACTOR) >= 1 else None
        return found

    @property
    def _is_answered(self) -> bool:
        return not np.isnan(self._log_values).any()

    def range_shifts(self) -> tuple[Floats, Floats] | None:
        source, settings = self._source, self._settings
        if not settings.data_range:
            return None
        if not source.can_rebuild(self.station):
            self._notes.append("no data range, as the arrivals would have to be fitted anew")
            return None
        resampler, rows = Resampler(source.jobs.recording, self._memory or 1.0), []
        for index, recording in enumerate(
            resampler.recordings(settings.seed) if self._is_answered else ()
        ):
            if settings.seconds_left <= 0:
                break
            if not (recording.gaps.any() and recording.services.any()):
                rows.append(
                    np.full_like(
                        self._log_values, math.inf if recording.services.any() else -math.inf
                    )
                )
            elif (
                shifts := self._shifts(
                    source.rebuilt(self.station, recording), 2 + index, resampler.count - index
                )
            ) is not None:
                rows.append(shifts)
        if len(rows) < FEWEST_RESAMPLES - 2:
            note = f"no data range, as max_seconds={settings.max_seconds:g} ran out; raise it"
            notices.warn(note, ConvergenceWarning)
            self._notes.append(note)
            return None
        self.resamples = len(rows)
        is_seen = self._scale.is_share & (
            self._log_values > -math.log(source.jobs.recording.jobs / 100)
        )
        down, up = spread(
            resampler.at_full_length(np.array(rows), is_seen), resampler.blocks, settings.confidence
        )
        if self._scale.worse > 0:
            return down, up + self._by_memory
        return down - self._by_memory, up

    def support(self, shifts: tuple[Floats, Floats] | None, **figures: Any) -> DataSupport:
        recording = self._source.jobs.recording
        opening = opening_of(recording.gaps)
        low, high = (self._moved(each) for each in shifts or (None, None))
        return DataSupport(
            jobs=recording.jobs,
            low=low,
            high=high,
            confidence=self._settings.confidence,
            resamples=self.resamples,
            open_share=opening.share if opening else 1.0,
            note="; ".join(self._notes),
            **figures,
        )

    def whole(self, **figures: Any) -> DataSupport:
        memories = self.by_memory()
        figures.setdefault("reach", np.full_like(self._log_values, math.nan))
        return self.support(self.range_shifts(), **memories, **figures)


def reach_of(source: Source, log_shares: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-log_shares) / source.jobs.recording.jobs)


@dataclass(frozen=True)
class _Roughly:
    """Whether each figure is known well enough to tell how far it has moved."""

    scale: Scale
    log_own: Floats

    def __call__(self, answer: Answer) -> bool:
        tolerance = _rough_rtol(np.where(self.scale.is_share, -answer.log_value, 0))
        is_far = self.scale.is_share & (answer.log_high < 3 * self.log_own - 5)
        return bool(((2 * answer.relative_error <= tolerance) | is_far).all())


def _rough_rtol(depths: Floats) -> Floats:
    return np.asarray(np.clip(depths * _ROUGH_SHARE, _FINEST_ROUGH_RTOL, 2.0))
