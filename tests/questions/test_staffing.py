"""Staffing plans, held against a dense chain and against the jobs themselves."""

import csv
import json
import math
import pickle
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailq as tq
from models import day, mmc
from truth.formulas import mmc_wait_tail
from truth.shifts import ShiftChain, share, simulate

RATES = [3, 12, 20, 9, 0, 4]


def without_one(plan):
    servers = plan.servers
    for place in np.flatnonzero(servers.values):
        fewer = servers.values - (np.arange(len(servers)) == place)
        yield plan.queue.replace(servers=tq.Schedule(fewer, servers.interval))


def test_against_a_dense_chain():
    def worst(servers):
        chain = ShiftChain([0.5, 2.5, 1], list(servers), 2.0, 24)
        late = partial(chain.offered_tail, wait=0.5)
        return max(chain.mean(late, first, first + 2, 0.5) for first in (0, 2, 4))

    plan = tq.staffing(day([0.5, 2.5, 1], interval=2), wait=0.5, tail=0.1)
    assert plan.estimates["wait"].value.max() == pytest.approx(worst(plan.servers), rel=1e-6)
    assert worst(plan.servers) <= 0.1 < min(worst(each.servers) for each in without_one(plan))


def late(queue, wait):
    return 1 - tq.service_level(queue, wait, during="each").value


def each(question, *arguments):
    return lambda queue: question(queue, *arguments, during="each").value


def mean_wait(queue):
    return tq.summary(queue, during="each").mean_wait.value


PATIENT = {"patience": tq.Exponential(mean=1.5)}


@pytest.mark.parametrize(
    ("options", "targets", "figures"),
    [
        ({}, {"wait": 0.1, "tail": 0.2}, [(partial(late, wait=0.1), 0.2)]),
        ({}, {"wait": 0.5, "tail": 1e-9}, [(each(tq.wait_tail, 0.5), 1e-9)]),
        ({}, {"wait": 6, "tail": 0.3}, [(each(tq.wait_tail, 6), 0.3)]),
        ({}, {"sojourn": 3, "tail": 0.07}, [(each(tq.sojourn_tail, 3), 0.07)]),
        ({}, {"mean_wait": 0.2}, [(mean_wait, 0.2)]),
        ({"waiting_room": 2}, {"loss": 0.01}, [(each(tq.loss_probability), 0.01)]),
        (PATIENT, {"abandon": 0.3}, [(each(tq.abandon_probability), 0.3)]),
        (
            PATIENT,
            {"wait": 0.3, "tail": 0.2, "abandon": 0.05},
            [(partial(late, wait=0.3), 0.2), (each(tq.abandon_probability), 0.05)],
        ),
    ],
)
def test_every_interval_meets_its_targets_and_no_server_is_spare(options, targets, figures):
    def meets(queue):
        is_stable = options or queue.utilization < 1
        return is_stable and all(np.nanmax(figure(queue)) <= limit for figure, limit in figures)

    plan = tq.staffing(day(RATES, **options), **targets)
    assert plan.converged
    assert meets(plan.queue)
    assert not any(map(meets, without_one(plan)))


@pytest.mark.parametrize(
    "queue",
    [
        day(RATES, service=tq.LogNormal(mean=1, sd=1.5)),
        day(RATES, service=tq.Deterministic(1), patience=tq.Uniform(0, 1)),
        day([6, 12, 8], service=[tq.Exponential(mean=mean) for mean in (2, 0.5, 1)]),
    ],
    ids=["lognormal", "constant, with patience", "laws by interval"],
)
@pytest.mark.slow
def test_other_laws_against_the_jobs(queue):
    def worst(queue):
        """The lowest and the highest that the worst interval's share could be."""
        run = simulate(queue, 300_000)
        places = (run.times // 4).astype(int) % len(queue.servers)
        is_late = (run.fates != "served") | (run.waits > 0.2)
        shares, errors = np.transpose([share(is_late, places == i) for i in np.unique(places)])
        return (shares - 3 * errors).max(), (shares + 3 * errors).max()

    plan = tq.staffing(queue, wait=0.2, tail=0.2, rng=1)
    assert plan.converged
    assert worst(plan.queue)[0] <= 0.2 < min(worst(each)[1] for each in without_one(plan))


@pytest.mark.slow
def test_a_rare_target_with_lognormal_service():
    queue = day([10, 25], interval=8, service=tq.LogNormal(mean=1, sd=1))
    plan = tq.staffing(queue, wait=0.3, tail=1e-7, rng=1)
    ask = partial(tq.wait_tail, w=0.3, during="each", rtol=0.1, rng=2)
    assert (plan.converged, plan.estimates["wait"].method) == (True, "rare")
    assert ask(plan.queue).low.max() <= 1e-7 < min(ask(q).high.max() for q in without_one(plan))


def test_occupancy():
    plan = tq.staffing(day([10.1, 20.2], interval=1000), occupancy=0.8)
    assert list(plan.servers) == list(plan.erlang_c) == [13, 26]


@pytest.fixture(scope="module")
def plan():
    rates = tq.Schedule(RATES, 4, labels=["=1+1", "$a$", "<b>", "d", "e", "f"])
    queue = tq.Queue(tq.PoissonArrivals(rates), tq.Exponential(mean=1))
    return tq.staffing(queue, wait=0.1, tail=0.2, shrinkage=0.3)


def test_erlang_c_and_shrinkage(plan):
    def fewest(rate):
        return next(c for c in range(rate + 1, 99) if mmc_wait_tail(rate, c, 0.1) <= 0.2)

    assert list(plan.erlang_c) == [rate and fewest(rate) for rate in RATES]
    assert list(plan.headcount) == [math.ceil(10 * servers / 7) for servers in plan.servers]


def test_the_table_in_every_form(plan, tmp_path):
    plan.to_csv(tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [int(row["servers"]) for row in rows] == plan.table()["servers"] == list(plan.servers)
    assert [row["arrivals"] for row in rows] == [str(4 * rate) for rate in RATES]
    assert (rows[0]["interval"], rows[4]["service_level"]) == ("'=1+1", "")
    stored = json.loads(json.dumps(plan.to_dict(), allow_nan=False))
    assert stored["servers"] == list(pickle.loads(pickle.dumps(plan)).servers)
    assert "in each of 6 intervals" in repr(plan)
    assert repr(plan).splitlines()[6].split() == ["e", "closed"]
    assert "&lt;b&gt;" in plan._repr_html_()


def test_the_plot(plan):
    upper, lower = tq.plot_staffing(plan, axes=Figure().subplots(2))
    drawn = {patch.get_label(): patch.get_data().values.tolist() for patch in upper.patches}
    assert (drawn["load"], drawn["servers"]) == (pytest.approx(RATES), list(plan.servers))
    assert np.nanmin(lower.lines[0].get_ydata()) >= 0.8
    assert not any(label.get_parse_math() for label in lower.get_xticklabels())


def test_a_plan_that_time_cuts_short_says_so():
    queue = day(RATES, service=tq.LogNormal(mean=1, sd=1))
    with pytest.warns(tq.ConvergenceWarning, match="max_seconds"):
        plan = tq.staffing(queue, wait=0.1, tail=0.2, rtol=1e-4, max_seconds=5, rng=1)
    assert not plan.converged
    assert "NOT CONVERGED" in repr(plan)


@pytest.mark.parametrize(
    ("queue", "targets", "message"),
    [
        (mmc(2), {"wait": 1, "tail": 0.1}, "no Schedule"),
        (day(RATES), {"wait": 1, "tail": 0.1, "shrinkage": 30}, "shrinkage is 30"),
        (day(RATES), {"sojourn": 1, "tail": 0.1}, "service time alone"),
        (day(RATES), {"abandon": 0.1}, "patience is None"),
        (day([1e7, 1]), {"wait": 1, "tail": 0.1}, "one unit"),
    ],
)
def test_refusals(queue, targets, message):
    with pytest.raises(ValueError, match=message):
        tq.staffing(queue, **targets)
