"""Asks a question again of other memories, and of resampled traces."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..errors import ConvergenceWarning, UnstableQueueError
from ..methods.memory import settled
from ..model import MOST_MEMORY
from ..numerics.arrays import Floats
from ..query import deadline
from ..query.answer import Answer
from ..query.options import Settings
from ..query.station import Station
from ..results import DataSupport
from ..support import notices, runtime
from .from_data import Source
from .resampling import FEWEST_RESAMPLES, MOST_SHIFT, Resampler, Scale, spread

Ask: TypeAlias = Callable[[Station, Settings], Answer]
Shifts: TypeAlias = tuple[Floats, Floats]  # down and up

_MEMORY_FACTOR = 3  # of the two other memories
_NOTICEABLE = 0.02  # a shift that is more than the noise of those runs
_MOST_PROBES = 5  # points of a curve at which other models are asked; the rest is interpolated
_ROUGH_SHARE = 0.07  # those runs need a tail's logarithm only to this share
_FINEST_ROUGH_RTOL = 0.05


def probes_of(size: int) -> Any:
    return np.unique(np.linspace(0, size - 1, min(size, _MOST_PROBES)).round().astype(int))


@dataclass(frozen=True)
class Figures:
    """Those of an answer. `ask` gives the ones at `probes` for another station."""

    ask: Ask
    log_values: Floats
    scale: Scale
    probes: Any = ...

    def shifts(self, station: Station, settings: Settings, stream: int, runs: int) -> Floats | None:
        """To those of the station, roughly. None if the time ran out."""
        places, own = np.arange(self.log_values.size), self.log_values[self.probes]
        scale = Scale(np.broadcast_to(self.scale.is_share, places.shape)[self.probes])
        depth = np.max(np.where(scale.is_share & np.isfinite(own), -own, 0))
        settings = replace(
            settings.sharing_time(max(runs / 3, 1)),
            rtol=min(float(_rough_rtol(depth)), 0.5),
            asked_rtol=None,
            seed=runtime.key_from(settings.seed, stream + 2)[0],
            progress=False,
            enough=_Roughly(scale, own),
        )
        if settings.seconds_left <= 0:
            return None
        try:
            with notices.collecting():
                others = self.ask(station, settings).log_value
        except UnstableQueueError:
            others = np.where(scale.is_share, 0.0, math.inf)
        if np.isnan(others).any():
            return None
        return np.interp(places, places[self.probes], scale.shifts(own, others))

    def moved(self, shifts: Floats) -> Floats:
        return np.exp(self.scale.moved(self.log_values, shifts))

    @property
    def are_known(self) -> bool:
        return not np.isnan(self.log_values).any()


class Findings(NamedTuple):
    """`station` has the memory that was used."""

    data: DataSupport
    shifts: Shifts | None
    station: Station


def study(
    source: Source, station: Station, figures: Figures, settings: Settings, **seen: Any
) -> Findings:
    """`seen` has the fields of the DataSupport that come from the replay."""
    try:
        with deadline.within(max(settings.seconds_left, 0)):
            station = settled(station)
    except deadline.OutOfTimeError:
        pass
    is_chosen = source.is_model and source.jobs.memory is None
    found, worst = _by_memory(station, figures, settings, is_chosen)
    rows, shifts = _resampled(source, station, figures, settings), None
    if isinstance(rows, str):
        found["note"] = rows
    else:
        down, up = spread(*rows, settings.confidence)
        shifts = (down, up + worst) if figures.scale.worse > 0 else (down - worst, up)
        low, high = map(figures.moved, shifts)
        found |= {"low": low, "high": high, "resamples": len(rows[0])}
    recording = source.jobs.recording
    seen.setdefault("reach", np.full_like(figures.log_values, math.nan))
    data = DataSupport(
        jobs=recording.jobs,
        confidence=settings.confidence,
        memory=station.recorded.memory if station.recorded else None,
        memory_is_chosen=is_chosen,
        open_share=recording.opening.share if recording.opening else 1.0,
        **seen | found,
    )
    return Findings(data, shifts, station)


def _by_memory(
    station: Station, figures: Figures, settings: Settings, is_chosen: bool
) -> tuple[dict[str, Any], Floats]:
    """The fields for two other memories, and how much worse than the chosen one any may be."""
    found: dict[str, Any] = {}
    jobs, worst = station.recorded, np.zeros_like(figures.log_values)
    if not (jobs and jobs.memory and figures.are_known and (is_chosen or settings.data_range)):
        return found, worst
    turns = 3 + FEWEST_RESAMPLES * 3 * bool(settings.data_range)

    def shifts_with(memory: float) -> Floats | None:
        if not 1 <= memory <= MOST_MEMORY:
            return None
        return figures.shifts(station.replace(arrival=jobs.remembering(memory)), settings, 0, turns)

    shorter = float(f"{jobs.memory / _MEMORY_FACTOR:.1g}")
    for name, other in ("longer", max(jobs.memory * _MEMORY_FACTOR, 10)), ("shorter", shorter):
        if (shifts := shifts_with(other)) is not None:
            found |= {f"{name}_memory": other, f"with_{name}_memory": figures.moved(shifts)}
    # A shorter memory joins more bursts, until it forgets them.
    while settings.data_range and shifts is not None and is_chosen:
        worse = np.minimum(figures.scale.worse * shifts, MOST_SHIFT)
        if not (worse > worst + _NOTICEABLE).any():
            break
        worst = np.maximum(worst, worse)
        shifts = shifts_with(shorter := shorter / _MEMORY_FACTOR)
    return found, worst


def _resampled(
    source: Source, station: Station, figures: Figures, settings: Settings
) -> tuple[Floats, int] | str:
    """A row of shifts for each resample, and the number of blocks; or why there are none."""
    if not settings.data_range:
        return ""
    if not source.can_rebuild(station):
        return "no data range, as the arrivals would have to be fitted anew"
    memory = station.recorded.memory if station.recorded else None
    resampler, rows = Resampler(source.jobs.recording, memory or 1.0), []
    for index, recording in enumerate(resampler.recordings(settings.seed)):
        if settings.seconds_left <= 0 or not figures.are_known:
            break
        if recording.gaps.any() and recording.services.any():
            other = source.rebuilt(station, recording)
            row = figures.shifts(other, settings, 2 + index, resampler.count - index)
        else:
            row = np.full_like(figures.log_values, math.inf * (recording.services.any() - 0.5))
        rows += [] if row is None else [row]
    if len(rows) < FEWEST_RESAMPLES - 2:
        note = f"no data range, as max_seconds={settings.max_seconds:g} ran out; raise it"
        notices.warn(note, ConvergenceWarning)
        return note
    is_seen = figures.log_values > -math.log(source.jobs.recording.jobs / 100)
    return resampler.at_full_length(
        np.array(rows), figures.scale.is_share & is_seen
    ), resampler.blocks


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
