"""The commands for patience and for load that changes through the day."""

import csv

import numpy as np
import pytest

import tailq as tq
from truth.formulas import mmc_timeouts, mmc_wait_tail

MM3 = "--arrival exponential:rate=2 --service exponential:mean=1 --servers 3"
REPORT, TARGET = "--intervals report.csv --servers 11/25/37/14", "--wait 20 --tail 0.2"


def test_abandon_and_service_level(ask):
    timeouts = f"{MM3} --patience deterministic:5"
    assert ask(f"abandon {timeouts}")["value"] == pytest.approx(mmc_timeouts(2, 3, 5))
    assert ask(f"service-level 1 {MM3}")["value"] == pytest.approx(1 - mmc_wait_tail(2, 3, 1))
    offered = ask(f"wait 5 {timeouts} --kind offered")["value"]
    assert (offered, ask(f"wait 5 {timeouts}")["value"]) == (
        pytest.approx(mmc_timeouts(2, 3, 5)),
        0,
    )


def test_a_report_needs_only_a_wait_and_a_tail(run, ask, folder):
    plan = tq.staffing(tq.read_intervals(folder / "report.csv"), wait=20, tail=0.2)
    assert ask(f"staffing report.csv {TARGET}")["servers"] == list(plan.servers)
    assert run(f"staffing report.csv {TARGET}").out.strip() == repr(plan)
    assert run(f"staffing report.csv {TARGET} --csv -").out.strip() == plan.to_csv().strip()


def test_a_plan_can_be_read_back(run, ask, folder):
    run(f"staffing report.csv {TARGET} --csv back.csv --plot plan.svg")
    rows = list(csv.DictReader((folder / "back.csv").read_text().splitlines()))
    levels = ask("service-level 20 --intervals report.csv --servers back.csv:servers --during each")
    assert levels["value"] == pytest.approx([float(row["service_level"]) for row in rows])
    assert "Erlang C" in (folder / "plan.svg").read_text()


@pytest.mark.parametrize("during", ["09:30-10:30", "9:30am 10:30am", "1800 5400", "1800,5400"])
def test_ways_to_name_a_part(ask, folder, during):
    queue = tq.read_intervals(folder / "report.csv")
    queue = queue.replace(servers=tq.Schedule([11, 25, 37, 14], 1800))
    truth = tq.wait_tail(queue, 20, during=(1800, 5400)).value
    assert ask(f"wait 20 {REPORT} --during {during}")["value"] == pytest.approx(truth)


def test_patience_from_a_log(ask, folder):
    offered = np.random.default_rng(1).exponential(2, 2000)
    rows = [f"{min(wait, 1.5):.3f},{'gone' if wait > 1.5 else 'ok'}" for wait in offered]
    (folder / "calls.csv").write_text("\n".join(["wait,outcome", *rows]))
    found = ask(f"abandon {MM3} --patience calls.csv:wait --abandoned outcome=gone")
    assert found["value"] == pytest.approx(mmc_timeouts(2, 3, 1.5), rel=1e-3)


def test_a_log_is_binned(ask):
    log = "--arrival rush.csv:time --service exponential:mean=1 --bin 120 --period 1200"
    plan = ask(f"staffing {log} --wait 1 --tail 0.2")
    assert max(plan["servers"]) >= plan["servers"][0] + 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"abandon {MM3}", "--patience"),
        (f"wait 1 {MM3} --during each", "the same at all times"),
        (f"wait 1 {MM3} --count-column 1", "--count-column has no effect"),
        (f"wait 1 {MM3} --patience deterministic:1 --abandoned a=b", "--abandoned has no effect"),
        ("wait 1 --intervals report.csv --servers 3/4", "has 2 intervals, and the load has 4"),
        (f"wait 1 {REPORT} --during 09:10-10:00", "not exactly one interval"),
        (f"staffing report.csv {TARGET} --csv report.csv", "read as input"),
        (f"staffing report.csv {TARGET} --servers 3", "--servers"),
    ],
)
def test_errors(run, line, message):
    assert message in run(line, status=2).err
