"""The trace that a model was made from."""

from dataclasses import dataclass

import numpy as np

from ..chains import RecordedJobs, Recording
from ..distributions import Empirical
from ..methods import registry
from ..numerics.arrays import Floats
from ..query.options import Settings
from ..query.station import Station
from ..theory.replayed import Replayed, replayed

_ANSWER_SHARE, _ANSWER_SHARE_WITH_RANGE = 0.8, 0.6  # of max_seconds


@dataclass(frozen=True)
class Source:
    """The trace behind a queue: its own, or one that the option `trace` gives."""

    jobs: RecordedJobs
    is_model: bool

    @classmethod
    def of(cls, station: Station, settings: Settings, during: object = None) -> "Source | None":
        if settings.trace is not None:
            if during is not None:
                raise ValueError("trace is given with during, but it has no period: leave one out")
            if station.classes:
                raise ValueError("trace is given, but it has no classes: leave it out")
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


def reach_of(source: Source, log_shares: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-log_shares) / source.jobs.recording.jobs)
