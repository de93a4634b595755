"""Draws a tail with its band."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..model import Queue
from ..numerics.arrays import Flags, Floats, log
from ..query.options import Options
from ..results import Asymptote, DataSupport, Estimate
from ..support import checks
from .asymptotes import LENGTHS, asymptote_points, variable_of
from .axes import annotate, checked_axes, escaped, prepare_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Matplotlib's log axis needs room beneath the data for its margins and ticks.
_LEAST_LOG = math.log(1e-250)
_MOST_MARKERS = 30


def plot_tail(
    estimate: Estimate,
    *,
    ax: "Axes | None" = None,
    label: str | None = None,
    asymptote: Asymptote | Queue | None = None,
    **options: Unpack[Options],
) -> "Axes":
    """Draws a tail on a log axis, with its confidence band, and returns the Axes.

    A result that has not converged is dashed, an approximation or a bound is dash-dotted and has no
    band, and the legend says so. A zero has no place on the axis: it is a cross on the lower edge
    if it is certain, and a triangle at the upper limit if a simulation saw no event. Lengths are
    steps, unless the thresholds skip whole numbers.

    An estimate from a trace also gets the shares of its replay, and its data range as a paler band.

    Once a value is below 1e-250, the y coordinate of the Axes becomes the exponent: the ticks still
    read as powers of ten, but a line at 1e-400 is ``ax.axhline(-400)``.

    Parameters
    ----------
    estimate
        What `wait_tail` or another tail question returned.
    ax
        Where to draw; by default, a new pyplot figure.
    label
        For the legend. It is shown as it is written, never as mathtext.
    asymptote
        The result of `asymptote(queue)`, or the queue itself. The queue also gives the asymptotes
        of sojourn times, heavy tails and lengths over time; it may cost a short simulation.
    options
        For that simulation, in place of ``rtol=0.03, max_seconds=10, rng=0``.
    """
    _check_arguments(estimate, label, asymptote)
    if options and not isinstance(asymptote, Queue):
        raise TypeError(
            f"{next(iter(options))} has nothing to act on: options are for asymptote=queue; "
            "style the lines through the Axes"
        )
    thresholds, logs, lows, highs = _points(estimate)
    limit = (
        None if asymptote is None else asymptote_points(estimate, thresholds, asymptote, options)
    )
    ax = checked_axes(ax)
    shown = np.concatenate([logs, lows, highs, [] if limit is None else limit[1]])
    height = prepare_axis(ax, shown[np.isfinite(shown)].min(initial=0) < _LEAST_LOG)

    whole = variable_of(estimate).startswith(LENGTHS)
    steps = whole and thresholds.size > 1 and bool((np.diff(np.floor(thresholds)) <= 1).all())
    x = np.floor(thresholds) if steps else thresholds
    seen = np.isfinite(logs)
    caveat, linestyle = _caveat(estimate)
    (line,) = ax.plot(
        x,
        height(logs),
        linestyle=linestyle,
        drawstyle="steps-post" if steps else "default",
        marker="o",
        markevery=None if x.size <= _MOST_MARKERS else _isolated(seen).tolist(),
        markersize=3.5,
        markerfacecolor="none" if caveat else None,
        label=legend_entry(label, caveat),
    )
    color = line.get_color()
    _draw_band(ax, x, lows, highs, seen & (lows < highs), steps, height, color)
    _draw_zeros(ax, x[~seen], height(highs[~seen]), label, color)
    if estimate.data is not None:
        _draw_data(ax, x, _data_logs(estimate, estimate.data), steps, height, color)
    if limit is not None:
        entry = legend_entry(label, "asymptote")
        ax.plot(limit[0], height(limit[1]), ":", color=color, linewidth=1.2, label=entry)
    annotate(ax, estimate, whole)
    return ax


def _check_arguments(estimate: Any, label: Any, asymptote: Any) -> None:
    example = "pass a tail, like wait_tail(queue, [0, 5, 10])"
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate is {checks.shown(estimate)}: {example}")
    if estimate.threshold is None or not re.match(r"P\(.* > \{\}", estimate.quantity):
        what = estimate.quantity.replace("{}", "p")
        raise ValueError(f"estimate is of {what!r}, which is no tail over thresholds: {example}")
    if not isinstance(label, str | None):
        raise TypeError(f"label is {checks.shown(label)}: pass a string")
    if not isinstance(asymptote, Asymptote | Queue | None):
        raise TypeError(
            f"asymptote is {checks.shown(asymptote)}: pass the Queue, or tq.asymptote(queue)"
        )


def _points(estimate: Estimate) -> tuple[Floats, Floats, Floats, Floats]:
    """Ascending finite thresholds, and the logarithms of the values and of their limits."""
    from scipy.special import ndtri

    thresholds, order = np.unique(np.ravel(estimate.threshold), return_index=True)
    finite = np.isfinite(thresholds)
    if not finite.any():
        raise ValueError("estimate has only infinite thresholds: pass one with a finite threshold")
    logs, error, low, high = (
        np.ravel(getattr(estimate, name))[order[finite]]
        for name in ("log_value", "relative_error", "low", "high")
    )
    # The limits underflow with the value; the relative error does not.
    underflows = np.isfinite(logs) & (logs < math.log(1e-300))
    with np.errstate(invalid="ignore"):
        spread = error * ndtri((1 + estimate.confidence) / 2)
        lows = np.where(underflows, logs + log(np.maximum(1 - spread, 0)), log(low))
        highs = np.where(underflows, logs + np.log1p(spread), log(high))
    exact = error == 0
    return thresholds[finite], logs, np.where(exact, logs, lows), np.where(exact, logs, highs)


def _caveat(estimate: Estimate) -> tuple[str, str]:
    """What the legend must add, and the line style that goes with it."""
    if np.isnan(estimate.high).all():
        kind = "upper bound" if estimate.method == "bound" else "approximation"
        return kind + ", not converged" * (not estimate.converged), "-."
    return ("", "-") if estimate.converged else ("not converged", "--")


def legend_entry(label: str | None, remark: str) -> str | None:
    if not label:
        return remark or None
    # Escaped in the label itself, so that it holds when the user makes the legend anew.
    # Matplotlib leaves out a label that starts with an underscore.
    text = "\N{ZERO WIDTH SPACE}" * label.startswith("_") + escaped(label)
    return f"{text} ({remark})" if remark else text


def _isolated(drawn: Flags) -> Flags:
    """The points that no line segment reaches."""
    padded = np.pad(drawn, 1)
    return drawn & ~padded[:-2] & ~padded[2:]


def _draw_band(
    ax: "Axes",
    x: Floats,
    lows: Floats,
    highs: Floats,
    uncertain: Flags,
    steps: bool,
    height: Callable[[Floats], Floats],
    color: Any,
) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    if not uncertain.any():
        return
    top, bottom = height(np.minimum(highs, 0)), height(lows)
    ax.update_datalim(np.column_stack([np.tile(x, 2), [*top, *bottom]])[np.tile(uncertain, 2)])
    # An interval that reaches 0 runs off the lower edge, and must not stretch the axis.
    bottom = np.nan_to_num(bottom, nan=0.0 if ax.get_yscale() == "log" else -1e9)
    places = np.flatnonzero(uncertain)
    bands, bars = [], []
    for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1):
        across = np.repeat(run, 2)[1:] if steps else run
        level = np.repeat(run, 2)[:-1] if steps else run
        upper, lower = (np.column_stack([x[across], y[level]]) for y in (top, bottom))
        bands.append(np.concatenate([upper, lower[::-1]]))
        if steps or run.size == 1:  # the band has no width at this point
            bars.append([(x[run[-1]], y[run[-1]]) for y in (top, bottom)])
    ax.add_collection(PolyCollection(bands, facecolor=color, alpha=0.22, linewidth=0), False)
    if bars:
        ax.add_collection(LineCollection(bars, color=color, linewidth=1.2), False)


def _data_logs(estimate: Estimate, data: DataSupport) -> Floats:
    """Of the replayed shares and of the range's two ends, at the points drawn."""
    thresholds, order = np.unique(np.ravel(estimate.threshold), return_index=True)
    figures = [
        np.ravel(each)[order[np.isfinite(thresholds)]]
        for each in (data.replayed, data.low, data.high)
    ]
    return log(figures)


def _draw_data(
    ax: "Axes", x: Floats, logs: Floats, steps: bool, height: Callable[[Floats], Floats], color: Any
) -> None:
    from matplotlib.collections import PolyCollection

    shares, lows, highs = logs
    if (known := np.isfinite(highs)).any():
        # The lower end falls far faster than the tail, and must not stretch the axis.
        ax.update_datalim(np.column_stack([x, height(highs)])[known])
        places = np.flatnonzero(known)
        across, level = (
            (np.repeat(places, 2)[1:], np.repeat(places, 2)[:-1]) if steps else (places, places)
        )
        ends = height(highs), height(np.maximum(lows, _LEAST_LOG))
        upper, lower = (np.column_stack([x[across], y[level]]) for y in ends)
        outline = np.concatenate([upper, lower[::-1]])
        width = 0 if places.size > 1 else 6  # a single point's is a bar
        band = PolyCollection(
            [outline], color=color, alpha=0.1, linewidth=width, label="data range"
        )
        ax.add_collection(band, False)
    if np.isfinite(shares).any():
        ax.plot(x, height(shares), "s", color="firebrick", markersize=3.5, label="replayed trace")


def _draw_zeros(ax: "Axes", x: Floats, limits: Floats, label: str | None, color: Any) -> None:
    bounded = np.isfinite(limits)
    if bounded.any():
        entry = legend_entry(label, "none seen: upper limit")
        ax.plot(x[bounded], limits[bounded], "v", color=color, markerfacecolor="none", label=entry)
    if not bounded.all():
        edge, entry = ax.get_xaxis_transform(), legend_entry(label, "zero")
        floor = np.zeros(x.size)[~bounded]
        ax.plot(x[~bounded], floor, "x", color=color, transform=edge, clip_on=False, label=entry)
