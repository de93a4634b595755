"""What --plot draws, and whether it can be saved."""

import contextlib
import os
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import MethodError, UnstableQueueError
from ..plot import plot_tail, require_matplotlib
from ..questions.tails import sojourn_tail, wait_tail
from ..results import Estimate, Plan
from . import flags
from .commands import Command, is_length
from .report import Report
from .values import spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".webp", ".tif", ".tiff")
_CURVE_RTOL = 0.05  # no eye tells it from less on a log axis


def require_writable(path: str) -> None:
    """Before the run, so that no result is lost. It leaves the file as it was."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"--plot is {path!r}: end the name with one of {', '.join(_FORMATS)}")
    require_matplotlib()
    existed = os.path.lexists(path)
    try:
        with open(path, "ab"):
            pass
    except OSError as error:
        raise ValueError(f"--plot is {path!r}, which cannot be written: {error.strerror}") from None
    if not existed:
        os.remove(path)


def save(command: Command, args: Namespace, report: Report) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")
    ax, curve = figure.add_subplot(), _curve(command, args, report)
    if getattr(args, "at", None) is None:
        # Many queues have no known asymptote. A refusal draws nothing.
        with contextlib.suppress(MethodError, UnstableQueueError):
            effort: Any = {n: v for n, v in flags.options(args).items() if n != "method"}
            plot_tail(curve, ax=ax, label="model", asymptote=report.queue, **effort)
    if not ax.has_data():
        plot_tail(curve, ax=ax, label="model")
    if check := report.data.get("check"):
        if check["warnings"] or not check["fits"]:
            ax.set_title(check["verdict"], color="firebrick", fontsize="small", parse_math=False)
        # The replay is at the recorded rate, and max-rate's curve is not.
        if curve.quantity == "P(wait > {})" and args.command != "max-rate":
            _draw_replay(ax, check.get("levels", []), np.max(curve.threshold))
    figure.savefig(args.plot)


def _draw_replay(ax: "Axes", levels: list[dict[str, Any]], last: float) -> None:
    seen = np.array([(x["wait"], x["replayed"]) for x in levels if x["replayed"] > 0])
    if seen.size and (near := seen[:, 0] <= last).any():
        waits, shares = seen[near].T
        heights = shares if ax.get_yscale() == "log" else np.log10(shares)
        ax.plot(waits, heights, "s", color="firebrick", label="replayed trace")
        ax.legend()


def _curve(command: Command, args: Namespace, report: Report) -> Estimate:
    """The answer if that is a curve, and otherwise the tail from 0 up to the answer."""
    result, options = report.result, {"rtol": _CURVE_RTOL} | flags.options(args)
    if command.threshold:
        if np.ndim(result.threshold) or not 0 < result.threshold < np.inf:
            answer: Estimate = result
            return answer
        question: Any = command.question
        last, options = result.threshold, options | flags.given(args, command.own)
    else:
        timed = "wait" if getattr(args, "wait", None) is not None else "sojourn"
        tail = result.estimates[timed] if isinstance(result, Plan) else result
        question = sojourn_tail if "sojourn" in tail.quantity else wait_tail
        last = tail.threshold if isinstance(result, Plan) else tail.value
    points = spread(0, np.ravel(last)[0], whole=is_length(args))
    curve: Estimate = question(report.queue, points, **options)
    return curve
