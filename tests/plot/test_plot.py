"""Plots and notebook output, against the closed forms of M/M/1 and M/M/2."""

import io
import math
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import tailq as tq
from models import bursty_trace, mmc
from tailq import plot_tail

# Load 1/2: P(W > w) = exp(-w/2) / 2, and P(more than n in system) = 2**-(n + 1).
MM1 = tq.Queue(tq.Exponential(rate=0.5), tq.Exponential(rate=1))
# Load 1/2: a third of the jobs wait, and P(more than n waiting) = 2**-(n + 1) / 3.
MM2 = tq.Queue(tq.Exponential(rate=1), tq.Exponential(rate=1), 2)
WAITS = np.array([0.0, 2, 4])


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure(dpi=30).add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="png")


def simulated(**changes):
    """Three values, each within a factor of 2."""
    exact = tq.wait_tail(MM1, WAITS)
    spread = {"low": exact.value / 2, "high": exact.value * 2, "relative_error": [0.3] * 3}
    return replace(exact, **spread | {"method": "plain"} | changes)


def test_the_curve_is_the_tail_in_order_on_a_log_axis(ax):
    assert plot_tail(tq.wait_tail(MM1, [[4, 0], [math.inf, 2]]), ax=ax) is ax
    assert ax.get_yscale() == "log"
    assert ax.lines[0].get_xydata() == pytest.approx(np.c_[WAITS, np.exp(-WAITS / 2) / 2])
    assert not ax.collections


def test_the_band_is_the_interval(ax):
    (band,) = plot_tail(simulated(), ax=ax).collections[0].get_paths()
    corners = np.concatenate([np.exp(-WAITS / 2), np.exp(-WAITS[::-1] / 2) / 4])
    assert band.vertices[:6, 1] == pytest.approx(corners)
    assert ax.get_ylim()[0] < corners.min()


@pytest.mark.parametrize("as_record", [True, False])
@pytest.mark.parametrize(
    ("estimate", "truth"),
    [
        (tq.wait_tail(MM2, WAITS), lambda w: np.exp(-w) / 3),
        (tq.length_tail(MM2, range(6)), lambda n: 0.5 ** (n + 1) / 3),
        (tq.length_tail(MM2, range(6), "system"), lambda n: 0.5 ** (n - 1) / 3),
    ],
    ids=["wait", "waiting", "system"],
)
def test_the_asymptote_is_the_tail_where_that_is_geometric(ax, estimate, truth, as_record):
    plot_tail(estimate, ax=ax, asymptote=tq.asymptote(MM2) if as_record else MM2)
    x, y = ax.lines[-1].get_data()
    assert len(x) >= 5
    assert y == pytest.approx(truth(x))


def test_lengths_are_steps_only_where_every_whole_number_is_known(ax):
    plot_tail(tq.length_tail(MM1, range(4)), ax=ax)
    plot_tail(tq.length_tail(MM1, [0, 10]), ax=ax)
    assert [line.get_drawstyle() for line in ax.lines] == ["steps-post", "default"]


def test_values_that_underflow_are_drawn_and_earlier_curves_keep_their_place(ax):
    plot_tail(simulated(), ax=ax)
    plot_tail(tq.wait_tail(MM1, [0, 4000]), ax=ax)
    plot_tail(tq.wait_tail(MM1, WAITS), ax=ax)
    for line in ax.lines:
        x, y = line.get_data()
        assert y == pytest.approx((-np.asarray(x) / 2 - math.log(2)) / math.log(10))
    assert ax.collections[0].get_paths()[0].vertices[0, 1] == pytest.approx(0)
    assert -1000 < ax.get_ylim()[0] < -869
    assert "10^{-800}" in ax.yaxis.get_major_formatter()(-800)
    render(ax)


def test_a_single_point_that_underflows_keeps_its_interval(ax):
    estimate = replace(tq.wait_tail(MM1, 4000), relative_error=0.1)
    ((top, bottom),) = plot_tail(estimate, ax=ax).collections[-1].get_segments()
    assert 10 ** (top[1] - bottom[1]) == pytest.approx(1.196 / 0.804, rel=1e-4)
    assert ax.lines[0].get_marker() == "o"


def test_certain_zeros_are_marked_even_if_there_is_nothing_else(ax):
    never_waits = tq.Queue(tq.Deterministic(2), tq.Deterministic(1))
    plot_tail(tq.wait_tail(never_waits, WAITS), ax=ax)
    assert legend(ax) == ["zero"]
    assert list(ax.lines[-1].get_xdata()) == [0, 2, 4]
    render(ax)


def test_an_unseen_event_is_drawn_at_its_upper_limit(ax):
    estimate = simulated(
        log_value=[-1, -2, -math.inf], low=[0.1, 0, 0], high=[0.5, 0.3, 0.01], converged=False
    )
    plot_tail(estimate, ax=ax, label="a")
    assert legend(ax) == ["a (not converged)", "a (none seen: upper limit)"]
    assert ax.lines[0].get_linestyle() == "--"
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([[4, 0.01]]))
    assert ax.get_ylim()[0] > 1e-3


def test_an_approximation_says_so_and_has_no_band(ax):
    plot_tail(tq.wait_tail(MM1, WAITS, method="asymptotic"), ax=ax)
    assert legend(ax) == ["approximation"]
    assert not ax.collections


def as_svg(ax):
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    return svg.getvalue()


@pytest.mark.parametrize("label", [r"$5 \nonsense^^ $6", "_hidden", r"a\$b$"])
def test_labels_stay_text(ax, label):
    plot_tail(tq.wait_tail(MM1, WAITS), ax=ax, label=label).legend()
    ax.set_axis_off()
    assert f"{label}</text>" in as_svg(ax)


@pytest.mark.parametrize(
    "draw",
    [
        lambda queue, name, ax: plot_tail(tq.wait_tail(queue, 1, job_class=name), ax=ax),
        lambda queue, name, ax: tq.plot_classes(queue, 1, ax=ax),
        lambda queue, name, ax: tq.plot_servers(queue, [3], wait=1, job_class=name, ax=ax),
    ],
)
def test_the_name_of_a_class_stays_text(ax, draw):
    name, jobs = r"$5 \nonsense^^ $6", tq.JobClass(tq.Exponential(rate=1), tq.Exponential(rate=1))
    draw(tq.Queue.of_classes({name: jobs, "other": jobs}, servers=3), name, ax)
    assert f"{name}</text>" in as_svg(ax)


@pytest.mark.parametrize(
    ("estimate", "arguments", "message"),
    [
        (0.5, {}, "pass a tail"),
        (tq.wait_quantile(MM1, tail=0.1), {}, "no tail over thresholds"),
        (tq.wait_tail(MM1, math.inf), {}, "only infinite"),
        (tq.wait_tail(MM1, 1), {"asymptote": True}, "pass the Queue"),
        (tq.sojourn_tail(MM1, 1), {"asymptote": tq.asymptote(MM1)}, "no constant"),
    ],
)
def test_a_refusal_draws_nothing(ax, estimate, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot_tail(estimate, ax=ax, **arguments)
    assert not ax.has_data()


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"tailq\[plot\]"):
        plot_tail(tq.wait_tail(MM1, 1))


def test_importing_does_not_load_matplotlib():
    code = "import sys, tailq.plot, tailq.cli; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("result", "text"),
    [
        (tq.wait_tail(MM1, 0), "P(wait > 0)= 0.5"),
        (tq.wait_tail(MM1, range(100)), "..."),
        (tq.decay(MM1), "wait_rate0.5"),
        (tq.asymptote(MM1), "wait_constant0.5"),
        (tq.summary(MM1), "mean_sojourn2"),
        (tq.competition(MM2), "pooled_capacity2"),
        (tq.min_servers(MM1, wait=0, tail=0.2), "servers = 2 meets"),
        (simulated(converged=False, note="<b>&"), "NOT CONVERGED: <b>&"),
    ],
)
def test_notebook_output_is_well_formed_and_escaped(result, text):
    assert text in "".join(ElementTree.fromstring(result._repr_html_()).itertext())


def test_a_tail_from_a_trace_has_its_replay_and_its_range(ax):
    queue = tq.Queue.from_trace(*bursty_trace(), 4, memory=300)
    curve = tq.wait_tail(queue, [0, 1, 2], rtol=0.2, data_range=True, rng=1)
    ax = tq.plot_tail(curve, ax=ax)
    (replayed,) = (line for line in ax.lines if line.get_label() == "replayed trace")
    assert replayed.get_ydata() == pytest.approx(curve.data.replayed)
    (band,) = (each for each in ax.collections if each.get_label() == "data range")
    assert band.get_paths()[0].vertices[:3, 1] == pytest.approx(curve.data.high)


def test_load_and_waits_over_time(ax):
    """Two jobs of 3 come at once, every 4."""
    times = np.repeat(np.arange(100) * 4.0, 2)
    load, waits = tq.plot_trace(times, np.full(200, 3.0), 1, axes=ax.figure.subplots(2))
    assert load.patches[0].get_data().values.mean() == pytest.approx(1.5)
    assert waits.patches[0].get_data().values.max() == 6 * 99 + 3 - 4 * 99


def test_the_tail_against_the_servers(ax):
    ax = tq.plot_servers(mmc(2, 4), range(1, 6), wait=0, tail=0.1, ax=ax)
    assert ax.lines[0].get_xdata().tolist() == [3, 4, 5]
    assert ax.lines[0].get_ydata() == pytest.approx([4 / 9, 4 / 23, 4 / 67])  # Erlang C
