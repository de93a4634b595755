"""Draws a tail on a logarithmic axis."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks
from ._arrays import Flags, Floats, log
from .model import Queue
from .questions.tails import cycle_tail, length_tail, max_tail, sojourn_tail, wait_tail
from .results import Asymptote, Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Matplotlib's log axis needs room beneath the data for its margins and ticks.
_LEAST_LOG = math.log(1e-250)
_MOST_MARKERS = 30
_ASYMPTOTE_POINTS = 200
_LENGTHS = ("jobs waiting", "jobs in system", "largest length")


def plot_tail(
    estimate: Estimate,
    *,
    ax: "Axes | None" = None,
    label: str | None = None,
    asymptote: Asymptote | Queue | None = None,
) -> "Axes":
    """Draws a tail on a log axis, with its confidence band, and returns the Axes.

    A result that has not converged is dashed, an approximation or a bound is dash-dotted and has no
    band, and the legend says so. A zero has no place on the axis: it is a cross on the lower edge
    if it is certain, and a triangle at the upper limit if a simulation saw no event. Lengths are
    steps, unless the thresholds skip whole numbers.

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
    """
    _check_arguments(estimate, label, asymptote)
    thresholds, logs, lows, highs = _points(estimate)
    limit = None if asymptote is None else _asymptote_points(estimate, thresholds, asymptote)
    ax = _checked_axes(ax)
    shown = np.concatenate([logs, lows, highs, [] if limit is None else limit[1]])
    height = _prepare_axis(ax, shown[np.isfinite(shown)].min(initial=0) < _LEAST_LOG)

    whole = _variable(estimate).startswith(_LENGTHS)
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
        label=_legend_entry(label, caveat),
    )
    color = line.get_color()
    _draw_band(ax, x, lows, highs, seen & (lows < highs), steps, height, color)
    _draw_zeros(ax, x[~seen], height(highs[~seen]), label, color)
    if limit is not None:
        entry = _legend_entry(label, "asymptote")
        ax.plot(limit[0], height(limit[1]), ":", color=color, linewidth=1.2, label=entry)
    _annotate(ax, estimate, whole)
    return ax


def _check_arguments(estimate: Any, label: Any, asymptote: Any) -> None:
    example = "pass a tail, like wait_tail(queue, [0, 5, 10])"
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate is {_checks.shown(estimate)}: {example}")
    if estimate.threshold is None or not re.match(r"P\(.* > \{\}", estimate.quantity):
        what = estimate.quantity.replace("{}", "p")
        raise ValueError(f"estimate is of {what!r}, which is no tail over thresholds: {example}")
    if not isinstance(label, str | None):
        raise TypeError(f"label is {_checks.shown(label)}: pass a string")
    if not isinstance(asymptote, Asymptote | Queue | None):
        raise TypeError(
            f"asymptote is {_checks.shown(asymptote)}: pass the Queue, or tq.asymptote(queue)"
        )


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib: install tailq with the plot extra, pip install 'tailq[plot]'"
        ) from error


def _checked_axes(ax: Any) -> "Axes":
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax is {_checks.shown(ax)}: pass one matplotlib Axes")
    return ax


def _variable(estimate: Estimate) -> str:
    return estimate.quantity.removeprefix("P(").partition(" > ")[0]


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


def _asymptote_points(
    estimate: Estimate, thresholds: Floats, source: Asymptote | Queue
) -> tuple[Floats, Floats]:
    first = thresholds[0] if thresholds.size > 1 else 0.0
    x = np.linspace(first, thresholds[-1], _ASYMPTOTE_POINTS)
    variable = _variable(estimate)
    if variable.startswith(_LENGTHS):
        x = np.floor(x)
    if variable == "jobs in system":  # the geometric tail starts where all servers are busy
        servers = source.servers if isinstance(source, Queue) else len(source.server_twists)
        x = x[x >= servers - 1]
    x = np.unique(x)
    if not x.size:
        return x, x
    if " at time " in estimate.quantity:
        raise ValueError("asymptote is for the steady state, and estimate is at a given time")
    if isinstance(source, Asymptote):
        logs = _logs_from_record(estimate, source, x)
    else:
        effort = {"rtol": 0.03, "max_seconds": 10, "rng": 0, "progress": False}
        logs = _question(estimate)(source, x, method="asymptotic", **effort).log_value
    return x, np.where(logs <= 0, logs, np.nan)


def _question(estimate: Estimate) -> Callable[..., Estimate]:
    variable = _variable(estimate)
    if largest := re.fullmatch(r"largest (\w+) in (?:a c-cycle|([\d,]+) jobs)", variable):
        of, jobs = largest.groups()
        if jobs is None:
            return partial(cycle_tail, of=of)
        return partial(max_tail, of=of, jobs=int(jobs.replace(",", "")))
    if variable.startswith("jobs "):
        seen_by = "time" if "over time" in estimate.quantity else "arrival"
        return partial(length_tail, count=variable.split()[-1], seen_by=seen_by)
    return sojourn_tail if variable == "sojourn" else wait_tail


def _logs_from_record(estimate: Estimate, record: Asymptote, x: Floats) -> Floats:
    span = record.lattice_span
    wait_fall = -record.wait_rate * (span * np.floor(x / span + 1e-7) if span else x)
    # The constants are those of P(Q >= n), and a tail is P(Q > n) = P(Q >= n + 1).
    in_service = len(record.server_twists) if _variable(estimate) == "jobs in system" else 0
    with np.errstate(invalid="ignore"):
        length_fall = (x + 1 - in_service) * log(record.length_ratio)
    known = {
        "P(wait > {})": (record.wait_constant, wait_fall),
        "P(jobs waiting > {})": (record.length_constant, length_fall),
        "P(jobs in system > {})": (record.length_constant, length_fall),
        "P(largest wait in a c-cycle > {})": (record.cycle_wait_constant, wait_fall),
        "P(largest length in a c-cycle > {})": (record.cycle_length_constant, length_fall),
    }
    if estimate.quantity not in known:
        raise ValueError(
            f"an Asymptote has no constant for {estimate.quantity.replace('{}', 'x')}: "
            "pass the Queue as asymptote"
        )
    constant, fall = known[estimate.quantity]
    return np.asarray(constant.log_value + fall)


def _power_of_ten(exponent: float, _position: float | None = None) -> str:
    return rf"$\mathdefault{{10^{{{exponent + 0.0:.10g}}}}}$"


def _prepare_axis(ax: "Axes", underflows: bool) -> Callable[[Floats], Floats]:
    """Returns the map from logarithms to y coordinates. It takes a zero to NaN."""
    in_exponents = getattr(ax.yaxis.get_major_formatter(), "func", None) is _power_of_ten
    if underflows and not in_exponents:
        _switch_to_exponents(ax)
    if underflows or in_exponents:
        return lambda logs: np.where(np.isfinite(logs), logs / math.log(10), np.nan)
    if ax.get_yscale() != "log":
        if not ax.has_data() and ax.get_autoscaley_on():
            ax.set_ylim(1e-3, 1, auto=None)  # stays if there are only zeros to draw
        ax.set_yscale("log")
    return lambda logs: np.where(np.isfinite(logs), np.exp(logs), np.nan)


def _switch_to_exponents(ax: "Axes") -> None:
    """What is on the Axes already moves to its new place."""
    from matplotlib.ticker import MaxNLocator

    def exponents(values: Any) -> Floats:
        logs = log(np.maximum(np.asarray(values, float), 0))
        return np.asarray(np.maximum(logs / math.log(10), -1e9))

    ax.set_yscale("linear")
    ax.yaxis.set_major_formatter(_power_of_ten)
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.dataLim.set_points(np.array([[np.inf, np.inf], [-np.inf, -np.inf]]))
    for line in ax.lines:
        in_x = line.get_transform() in (ax.transData, ax.get_xaxis_transform())
        in_y = line.get_transform() in (ax.transData, ax.get_yaxis_transform())
        if in_y:
            line.set_ydata(exponents(line.get_ydata()))
        ax.update_datalim(line.get_xydata(), in_x, in_y)
    for collection in ax.collections:
        if collection.get_transform() is ax.transData:
            for path in collection.get_paths():
                vertices = np.array(path.vertices)
                vertices[:, 1] = exponents(vertices[:, 1])
                path.vertices = vertices
    ax.set_autoscaley_on(True)


def _caveat(estimate: Estimate) -> tuple[str, str]:
    """What the legend must add, and the line style that goes with it."""
    if np.isnan(estimate.high).all():
        kind = "upper bound" if estimate.method == "bound" else "approximation"
        return kind + ", not converged" * (not estimate.converged), "-."
    return ("", "-") if estimate.converged else ("not converged", "--")


def _legend_entry(label: str | None, remark: str) -> str | None:
    if not label:
        return remark or None
    # Escaped in the label itself, so that it holds when the user makes the legend anew.
    # Matplotlib leaves out a label that starts with an underscore.
    text = "\N{ZERO WIDTH SPACE}" * label.startswith("_") + label.replace("$", r"\$")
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


def _draw_zeros(ax: "Axes", x: Floats, limits: Floats, label: str | None, color: Any) -> None:
    bounded = np.isfinite(limits)
    if bounded.any():
        entry = _legend_entry(label, "none seen: upper limit")
        ax.plot(x[bounded], limits[bounded], "v", color=color, markerfacecolor="none", label=entry)
    if not bounded.all():
        edge, entry = ax.get_xaxis_transform(), _legend_entry(label, "zero")
        floor = np.zeros(x.size)[~bounded]
        ax.plot(x[~bounded], floor, "x", color=color, transform=edge, clip_on=False, label=entry)


def _annotate(ax: "Axes", estimate: Estimate, whole: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    variable, symbol = _variable(estimate), "n" if whole else "t"
    x_label, y_label = f"{variable}, {symbol}", estimate.quantity.replace("{}", symbol)
    # Two different tails on one Axes must not go under the name of the first.
    if ax.get_ylabel().startswith("P(") and ax.get_ylabel() != y_label:
        ax.set_ylabel("probability of exceeding the threshold")
        if ax.get_xlabel().endswith((", n", ", t")) and ax.get_xlabel() != x_label:
            ax.set_xlabel("threshold")
    if not ax.get_xlabel():
        ax.set_xlabel(x_label.replace("$", r"\$"))
        if whole:
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if not ax.get_ylabel():
        ax.set_ylabel(y_label.replace("$", r"\$"))
        ax.grid(alpha=0.25)
    if np.isfinite(ax.dataLim.intervaly).all():
        ax.autoscale_view()
    else:
        ax.set_autoscaley_on(False)
        ax.autoscale_view(scaley=False)
        ax.get_ylim()  # settles the pending autoscaling, which has no positive value to go by
        ax.set_autoscaley_on(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
