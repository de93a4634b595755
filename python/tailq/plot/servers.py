"""Draws how a tail falls as servers are added."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..classes import ClassName
from ..model import MOST_SERVERS, Queue
from ..numerics.arrays import log
from ..query.options import Options, settings_from
from ..query.station import Station
from ..questions.from_data import Source
from ..questions.target_arguments import checked_targets
from ..results import Estimate
from ..support import checks
from .axes import checked_axes, escaped, prepare_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200
_POINTS = 9  # by default; each is a simulation
_RTOL = 0.1


def plot_servers(
    queue: Queue,
    servers: Iterable[int] | None = None,
    *,
    wait: float | None = None,
    sojourn: float | None = None,
    tail: float | None = None,
    job_class: ClassName | None = None,
    ax: "Axes | None" = None,
    **options: Unpack[Options],
) -> "Axes":
    """Draws the share of late jobs against the number of servers, and returns the Axes.

    A queue from a trace also gets the shares of its replay. Numbers at which the queue is unstable
    are left out, and a hollow point has not converged.

    Parameters
    ----------
    servers
        By default, from the fewest that are stable to a little past the queue's own.
    wait, sojourn, tail, job_class
        What is late, as in `min_servers`. `tail` is drawn as a line, and may be left out.
    options
        `max_seconds` is for all points together, and `rtol` is 0.1 by default.
    """
    chosen: Any = {"rtol": _RTOL} | dict(options)
    settings, station = settings_from(chosen, takes_data=False), Station(queue, job_class)
    checks.non_negative(*checks.exactly_one("plot_servers", (), wait=wait, sojourn=sojourn))
    share = 0.5 if tail is None else tail
    (target,) = checked_targets(
        "plot_servers", station, wait=wait, sojourn=sojourn, tail=share, job_class=job_class
    )
    if len(station.laws) > 1:
        raise ValueError("queue has unequal servers, so none can be added: give it one service law")
    stations = [
        station.replace(service=station.laws[0], servers=count)
        for count in _counts(station, servers)
    ]
    stations = [each for each in stations if each.is_stable]
    if not stations:
        station.replace(servers=max(_counts(station, servers))).require_stable()
    ax, source = checked_axes(ax), Source.of(station, settings)

    answers = [
        target.answer(*pair) for pair in zip(stations, settings.turns(len(stations)), strict=True)
    ]
    x = np.array([each.servers for each in stations])
    logs, lows, highs = (
        np.concatenate([getattr(a, name) for a in answers])
        for name in ("log_value", "log_low", "log_high")
    )
    height = prepare_axis(ax, bool(logs[np.isfinite(logs)].min(initial=0) < math.log(1e-250)))
    (line,) = ax.plot(x, height(logs), "o-", markersize=4, label="model")
    done = np.array([answer.converged for answer in answers])
    ax.vlines(x[done], height(lows[done]), height(highs[done]), color=line.get_color())
    if not done.all():
        ax.plot(
            x[~done],
            height(logs[~done]),
            "o",
            color=line.get_color(),
            markerfacecolor="white",
            label="not converged",
        )
    replays = [source and source.replay(each) for each in stations]
    if (
        shares := np.array([target.in_replay(replay).mean() if replay else 0 for replay in replays])
    ).any():
        ax.plot(
            x, height(log(shares)), "s", color="firebrick", markersize=4, label="replayed trace"
        )
    if tail is not None:
        ax.axhline(
            float(height(log(tail))), color="gray", linestyle="--", linewidth=1, label="target"
        )
    _annotate(ax, target.estimate(stations[0], answers[0], settings))
    return ax


def _counts(station: Station, servers: Iterable[int] | None) -> list[int]:
    if servers is None:
        fewest = math.floor(station.utilization * station.servers) + 1
        most = max(station.servers + math.ceil((station.servers - fewest) / 4), fewest + 3)
        # Not the very fewest of many: a load near 1 takes long, and shows nothing.
        counts = np.linspace(most, fewest, _POINTS, endpoint=most - fewest < _POINTS).round()
        return sorted({*map(int, counts), max(station.servers, fewest)})
    if not isinstance(servers, Iterable):
        raise TypeError(f"servers is {checks.shown(servers)}: pass several, like range(40, 50)")
    listed = [count for count, _ in zip(servers, range(_MOST_POINTS + 1), strict=False)]
    if not 1 <= len(listed) <= _MOST_POINTS:
        raise ValueError(f"servers is empty or too long: pass from 1 to {_MOST_POINTS} numbers")
    return sorted({checks.whole("each of servers", count, 1, MOST_SERVERS) for count in listed})


def _annotate(ax: "Axes", estimate: Estimate) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    quantity = estimate.quantity.replace("{}", f"{estimate.threshold:g}")
    ax.set(xlabel="servers", ylabel=escaped(quantity))
    ax.grid(alpha=0.25)
    ax.legend()
