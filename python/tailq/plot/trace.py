"""Draws a trace's load and waits over time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..chains.trace import checked_trace
from ..model import MOST_SERVERS
from ..support import checks
from .axes import checked_pair

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BINS, _JOBS_IN_A_BIN = 400, 4


def plot_trace(
    arrival_times: ArrayLike, service_times: ArrayLike, servers: int = 1, *, axes: Any = None
) -> "tuple[Axes, Axes]":
    """Draws the load of a trace against the servers, and below it the waits of its replay.

    The load is the number of servers that would be busy if no job had to wait. The times are those
    of `Queue.from_trace`, and `axes` is a pair to draw on; by default, a new pyplot figure.
    """
    trace, servers = (
        checked_trace(arrival_times, service_times),
        checks.whole("servers", servers, 1, MOST_SERVERS),
    )
    upper, lower = checked_pair(axes)
    times, waits = np.append(0.0, np.cumsum(trace.gaps)), trace.waits(servers)
    bins = int(np.clip(times.size // _JOBS_IN_A_BIN, 1, _MOST_BINS))
    edges = np.linspace(0, times[-1], bins + 1)

    def time_since(events: np.ndarray) -> np.ndarray:
        """The sum over the events before each edge."""
        before = events.searchsorted(edges)
        return np.asarray(before * edges - np.append(0.0, np.cumsum(events))[before])

    served = time_since(times) - time_since(np.sort(times + trace.services))
    upper.stairs(np.diff(served) / np.diff(edges), edges, baseline=None, label="load")
    upper.axhline(
        servers,
        color="firebrick",
        linestyle="--",
        linewidth=1,
        label=f"{servers:,} servers" if servers > 1 else "1 server",
    )
    upper.set_ylabel("servers needed")

    places = np.minimum(edges.searchsorted(times, "right") - 1, bins - 1)
    longest, counts = np.zeros(bins), np.bincount(places, minlength=bins)
    np.maximum.at(longest, places, waits)
    lower.stairs(longest, edges, fill=True, alpha=0.3, label="longest")
    lower.stairs(
        np.bincount(places, waits, bins) / np.maximum(counts, 1), edges, color="C0", label="mean"
    )
    lower.set(xlabel="time since the first job", ylabel="wait in the replay")
    for ax in (upper, lower):
        ax.set_xlim(0, times[-1])
        ax.set_ylim(bottom=0)
        ax.grid(alpha=0.25)
        ax.legend(ncols=2, fontsize="small")
    return upper, lower
