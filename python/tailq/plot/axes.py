"""Sets up Axes for tails, also for those too small for a float."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numerics.arrays import Floats, log
from ..results import Estimate
from ..support import checks, extras
from .asymptotes import variable_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_matplotlib() -> None:
    extras.imported("matplotlib", "plot", "plots need matplotlib")


def checked_axes(ax: Any) -> "Axes":
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax is {checks.shown(ax)}: pass one matplotlib Axes")
    return ax


def checked_pair(axes: Any) -> "tuple[Axes, Axes]":
    require_matplotlib()
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").subplots(2, sharex=True)
    if np.shape(axes) != (2,) or any(ax is None for ax in axes):
        raise TypeError(f"axes is {checks.shown(axes)}: pass two matplotlib Axes")
    return checked_axes(axes[0]), checked_axes(axes[1])


def escaped(text: str) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return text.replace("$", r"\$")


def _power_of_ten(exponent: float, _position: float | None = None) -> str:
    return rf"$\mathdefault{{10^{{{exponent + 0.0:.10g}}}}}$"


def prepare_axis(ax: "Axes", underflows: bool) -> Callable[[Floats], Floats]:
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


def annotate(ax: "Axes", estimate: Estimate, whole: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    variable, symbol = variable_of(estimate), "n" if whole else "t"
    x_label, y_label = f"{variable}, {symbol}", estimate.quantity.replace("{}", symbol)
    # Two different tails on one Axes must not go under the name of the first.
    if ax.get_ylabel().startswith("P(") and ax.get_ylabel() != y_label:
        ax.set_ylabel("probability of exceeding the threshold")
        if ax.get_xlabel().endswith((", n", ", t")) and ax.get_xlabel() != x_label:
            ax.set_xlabel("threshold")
    if not ax.get_xlabel():
        ax.set_xlabel(escaped(x_label))
        if whole:
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if not ax.get_ylabel():
        ax.set_ylabel(escaped(y_label))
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
