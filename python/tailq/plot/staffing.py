"""Draws a staffing plan through its period."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..results import Staffing
from ..results.staffing import figures_of
from ..support import checks
from .axes import checked_pair

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS, _LONGEST_LABEL = 8, 24


def plot_staffing(plan: Staffing, *, axes: Any = None) -> "tuple[Axes, Axes]":
    """Draws the load and the servers of each interval, and below them each target's figure.

    `axes` is a pair to draw on; by default, a new pyplot figure.
    """
    if not isinstance(plan, Staffing):
        raise TypeError(f"plan is {checks.shown(plan)}: pass what tq.staffing returns")
    upper, lower = checked_pair(axes)
    servers = plan.servers
    edges = np.arange(len(servers) + 1) * servers.interval
    upper.stairs(plan.load, edges, fill=True, color="0.85", label="load")
    upper.stairs(servers.values, edges, baseline=None, color="C0", linewidth=1.8, label="servers")
    if plan.erlang_c:
        upper.stairs(plan.erlang_c.values, edges, baseline=None, color="C1", label="Erlang C")
    if plan.shrinkage:
        upper.stairs(plan.headcount.values, edges, baseline=None, color="C2", label="headcount")
    upper.set(ylabel="servers", ylim=(0, None))

    figures = figures_of(plan)
    for place, (name, limit, values, lows, highs) in enumerate(figures):
        color, unit = f"C{place}", limit if len(figures) > 1 and "mean_wait" in plan.targets else 1
        ends = np.repeat(edges, 2)[1:-1]
        lower.plot(ends, np.repeat(values / unit, 2), color=color, label=name)
        low, high = (np.repeat(each / unit, 2) for each in (lows, highs))
        lower.fill_between(ends, low, high, color=color, alpha=0.25, linewidth=0)
        lower.axhline(limit / unit, color=color, linestyle="--", linewidth=1)
        lower.set_ylabel("figure over its target" if unit != 1 else "figure (dashed: its target)")
    if min(plan.targets.values()) < 1e-3:
        lower.set_yscale("log")
    for ax in (upper, lower):
        ax.set_xlim(0, edges[-1])
        ax.grid(alpha=0.25)
        ax.legend(fontsize="small")
        if servers.labels:
            step = _tick_step(len(servers))
            labels = [label[:_LONGEST_LABEL] for label in servers.labels[::step]]
            ax.set_xticks(edges[:-1:step], labels, parse_math=False, rotation=30, ha="right")
    upper.tick_params(labelbottom=False)
    lower.set_xlabel("" if servers.labels else "time")
    return upper, lower


def _tick_step(size: int) -> int:
    """One that falls on the same times of every day, if it can."""
    least = -(-size // _TICKS)
    return next((step for step in range(least, 2 * least) if not size % step), least)
