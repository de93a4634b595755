"""Draws the pictures of the docs. Usage: python docs/scripts/pictures.py [FOLDER]"""

import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

import tailq as tq

QUEUE = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "tailq", "font.size": 10}


def tail() -> Figure:
    figure = Figure(figsize=(8, 2.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    waits = np.linspace(0, 18, 61)
    estimate, limit = tq.wait_tail(QUEUE, waits, rtol=0.05, rng=1), tq.asymptote(QUEUE, rng=1)
    tq.plot_tail(estimate, ax=left, label="estimate", asymptote=limit)
    line = limit.wait_constant.value * np.exp(-limit.wait_rate * waits)
    right.fill_between(waits, estimate.low / line, estimate.high / line, alpha=0.3, lw=0)
    right.plot(waits, estimate.value / line)
    right.axhline(1, linestyle="--", linewidth=1)
    right.set(xlabel=left.get_xlabel(), ylabel="over the asymptote", title="The 95% band, close up")
    left.set_title("Three servers at a load of 0.8")
    return figure


def paths() -> Figure:
    figure = Figure(figsize=(8, 2.7), layout="constrained")
    axes, rates, jobs = figure.subplots(), tq.decay(QUEUE), 260
    twists = {"plain": (0.0, 0.0), "twisted": (-rates.wait_rate, rates.server_twists[0])}
    for label, (of_gaps, of_services) in twists.items():
        arrivals = QUEUE.arrival.sample(jobs, twist=of_gaps, rng=1).cumsum()
        services = QUEUE.service.sample(jobs, twist=of_services, rng=2)
        axes.plot(tq.replay(arrivals, services, QUEUE.servers).waits, label=label)
    axes.axhline(18, color="grey", linestyle=":", label="threshold")
    axes.set(xlabel="job", ylabel="wait")
    axes.legend(loc="upper left")
    return figure


def trace() -> Figure:
    """The log of the tutorial."""
    rng = np.random.default_rng(1)
    spells = np.repeat(rng.gamma(8, 1 / 8, 100), 200)
    arrivals, services = rng.exponential(spells / 30).cumsum(), rng.gamma(2, 0.2, 20_000)
    queue = tq.Queue.from_trace(arrivals, services, servers=26)
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    axes = figure.subplot_mosaic("ts;ll;ww", height_ratios=[2, 1, 1])
    curve = tq.wait_tail(queue, np.linspace(0, 2, 21), rtol=0.2, data_range=True, rng=1)
    tq.plot_tail(curve, ax=axes["t"], label="26 workers")
    tq.plot_servers(queue, range(18, 36, 2), wait=2, tail=1e-6, ax=axes["s"], rtol=0.25, rng=1)
    tq.plot_trace(arrivals, services, queue.servers, axes=(axes["l"], axes["w"]))
    return figure


def staffing() -> Figure:
    """The report of the second tutorial."""
    calls = np.array([60, 150, 290, 380, 360, 300, 210, 150, 230, 280, 190, 80])
    labels = [f"{9 + row // 2}:{row % 2 * 30:02}" for row in range(calls.size)]
    arrivals = tq.PoissonArrivals(tq.Schedule(calls / 1800, 1800, labels=labels))
    plan = tq.staffing(tq.Queue(arrivals, tq.Exponential(mean=480)), wait=20, tail=0.2)
    by_rows = plan.queue.replace(servers=plan.erlang_c)
    levels = tq.service_level(by_rows, 20, during="each", method="plain", rtol=0.02, rng=1)
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    _, lower = tq.plot_staffing(plan, axes=figure.subplots(2))
    edges = 1800 * np.arange(calls.size + 1)
    lower.stairs(levels.value, edges, baseline=None, color="C1", label="with Erlang C's servers")
    lower.legend(fontsize="small")
    return figure


def question() -> Figure:
    steps = [
        ("questions/", "checks the\narguments", "Tail\nSettings"),
        ("methods/", "the registry\npicks a method", "Estimator"),
        ("engine/", "runs blocks\nuntil rtol", "Plan, key,\nblock"),
        ("cpp/", "a kernel runs\none block", ""),
    ]
    returns = ["Answer", "Answer", "means"]
    figure = Figure(figsize=(8, 2.1))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.4, 3.4), ylim=(-1, 0.8))
    axes.set_axis_off()
    box, arrow = {"boxstyle": "round,pad=0.6", "fc": "#e8f0fa", "ec": "C0"}, {"arrowstyle": "->"}
    for x, (place, job, passes) in enumerate(steps):
        axes.text(x, 0, f"{place}\n\n{job}", ha="center", va="center", bbox=box)
        if passes:
            axes.annotate("", (x + 0.69, 0.1), (x + 0.31, 0.1), arrowprops=arrow)
            axes.annotate("", (x + 0.31, -0.1), (x + 0.69, -0.1), arrowprops=arrow)
            axes.text(x + 0.5, 0.18, passes, ha="center", va="bottom", size=9)
            axes.text(x + 0.5, -0.18, returns[x], ha="center", va="top", size=9)
    notes = ["returns an Estimate", "an exact solve ends here", "threads or an executor"]
    for x, note in enumerate([*notes, "event kernel or lanes"]):
        axes.text(x, -0.75, note, ha="center", size=9, style="italic")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "pictures"
    with mpl.rc_context(STYLE):
        for draw in (tail, paths, trace, staffing, question):
            draw().savefig(
                folder / f"{draw.__name__}.svg", metadata={"Date": None, "Creator": None}
            )
