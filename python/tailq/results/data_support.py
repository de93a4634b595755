"""What the data behind an answer say about it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..numerics.arrays import read_only, unwrapped
from .plain_data import to_json

_FIGURES = ("replayed", "reach", "low", "high", "with_shorter_memory", "with_longer_memory")


@dataclass(frozen=True, eq=False, kw_only=True)
class DataSupport:
    """The `data` of an answer from a trace. A figure has the shape and the unit of the answer, and
    is NaN where it was not worked out. For a plan it is an amount of the resource.

    Attributes
    ----------
    jobs
        In the trace.
    replayed, longest
        The figure in a replay of the trace, and the largest wait, sojourn time or length there.
    is_contradicted
        For a plan: whether the replay misses a target at it, by more than chance.
    reach
        How many traces of this length it would take to see the event once. Above 1, the answer
        rests on the model alone.
    low, high, confidence, resamples
        With ``data_range=True``, how far the answer moves when the trace is resampled in blocks.
        It allows for the luck of this recording, and not for a different tomorrow.
    memory, memory_is_chosen
        That of the model, in jobs, and whether it came from the data. None for another model.
    shorter_memory, with_shorter_memory, longer_memory, with_longer_memory
        Two other memories, and roughly the answer with each.
    open_share
        Below 1 if a few very long gaps look like closed hours: the share of time that is left.
        Rates and utilization count all the time, so divide them by this for the open hours.
    note
        Why something is missing or rough.
    """

    jobs: int
    replayed: Any = math.nan
    longest: float = math.nan
    is_contradicted: bool = False
    reach: Any = math.nan
    low: Any = math.nan
    high: Any = math.nan
    confidence: float
    resamples: int = 0
    memory: float | None = None
    memory_is_chosen: bool = False
    shorter_memory: float | None = None
    with_shorter_memory: Any = math.nan
    longer_memory: float | None = None
    with_longer_memory: Any = math.nan
    open_share: float = 1.0
    note: str = ""

    def __post_init__(self) -> None:
        arrays = np.broadcast_arrays(*(np.array(getattr(self, n), dtype=float) for n in _FIGURES))
        for name, values in zip(_FIGURES, arrays, strict=True):
            vars(self)[name] = unwrapped(read_only(values.copy()))
        vars(self)["longest"] = float(np.array(self.longest, dtype=float))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DataSupport) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.jobs, self.memory))

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        return {field.name: to_json(getattr(self, field.name)) for field in fields(self)}


def support_from(data: Mapping[str, Any] | None) -> DataSupport | None:
    names = {field.name for field in fields(DataSupport)}
    return None if data is None else DataSupport(**{n: v for n, v in data.items() if n in names})


def taken(support: DataSupport, index: Any) -> DataSupport:
    """Of some of its figures."""
    figures = {name: np.atleast_1d(getattr(support, name))[index] for name in _FIGURES}
    return DataSupport(**vars(support) | figures)


def beside(support: DataSupport | None, index: tuple[int, ...] = ()) -> str:
    """For one row of a table."""
    if support is None:
        return ""
    replayed, low, high = (
        float(np.asarray(getattr(support, n))[index]) for n in ("replayed", "low", "high")
    )
    parts = [f"replay {replayed:.3g}"] * (not math.isnan(replayed))
    parts += [f"data range {low:.2g} to {high:.2g}"] * (not math.isnan(low))
    return f"[{'; '.join(parts)}]" if parts else ""


def support_rows(support: DataSupport | None, with_figures: bool = True) -> list[tuple[str, str]]:
    """Names and texts. Of a curve, they are those of its rarest point."""
    if support is None:
        return []
    if np.ndim(support.reach):
        rarest = np.argmax(np.nan_to_num(support.reach, nan=-1))
        support = taken(support, np.unravel_index(rarest, support.reach.shape))
    rows = []
    if with_figures and not math.isnan(support.replayed):
        longest = "" if math.isnan(support.longest) else f"; the largest is {support.longest:.4g}"
        rows.append(("replay", f"{support.replayed:.4g} for the {support.jobs:,} jobs{longest}"))
    if with_figures and not math.isnan(support.low):
        how = f"{100 * support.confidence:g}%, {support.resamples} resamples"
        rows.append(("data range", f"{support.low:.3g} to {support.high:.3g}  ({how})"))
    if 1 < support.reach < math.inf:
        traces = f"{support.reach:,.0f}" if 10 <= support.reach < 1e6 else f"{support.reach:.2g}"
        rows.append(("reach", f"past the data: it would take {traces} such traces to see it once"))
    if support.memory is not None:
        rows.append(("memory", _memory_text(support, support.memory)))
    return rows + [("note", support.note)] * bool(support.note)


def _memory_text(support: DataSupport, memory: float) -> str:
    others = [
        f"{other:,.0f} gives {value:.2g}"
        for other, value in (
            (support.shorter_memory, support.with_shorter_memory),
            (support.longer_memory, support.with_longer_memory),
        )
        if other is not None and not math.isnan(value)
    ]
    text = f"{memory:,.10g} job" + "s" * (memory != 1)
    if support.memory_is_chosen:
        text += ", as the trace shows no bursts" if memory == 1 else ", chosen to match the replay"
    return "; ".join([text, *others])
