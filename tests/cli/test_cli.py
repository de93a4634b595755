"""The command, against closed forms, hand-made traces and its own documentation."""

import json
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tailq as tq
from models import PAPER
from tailq.cli import figure
from tailq.cli.commands import COMMANDS
from tailq.cli.laws import SYNTAX, parse_law
from tailq.cli.values import thresholds
from tailq.cli.wording import in_flags

MANUAL = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
MODEL = "--arrival uniform:0,1 --service uniform:0,2.4 --servers 3"
# Load 1/2: P(W > w) = exp(-w/2) / 2, and P(more than n in system) = 2**-(n + 1).
ARRIVAL, SERVICE = "--arrival exponential:rate=0.5", "--service exponential:mean=1"
MM1 = f"{ARRIVAL} {SERVICE}"
TRACE = "--arrival jobs.csv:time --service jobs.csv:seconds"


def test_the_headline_command():
    command = [sys.executable, "-m", "tailq", "wait", "18", *MODEL.split()]
    assert subprocess.check_output(command, text=True).startswith("P(wait > 18) = 1.4")


def test_json_is_the_estimates_dict(ask):
    flags = "--seed 1 --rtol 0.1 --confidence 0.9 --workers 1 --no-progress"
    expected = tq.wait_tail(PAPER, 18, rng=1, rtol=0.1, confidence=0.9).to_dict()
    assert ask(f"wait 18 {MODEL} {flags}") | {"seconds": 0} == expected | {"seconds": 0}


@pytest.mark.parametrize(
    ("line", "key", "truth"),
    [
        ("wait 0 2", "value", [0.5, math.exp(-1) / 2]),
        ("wait 4000", "log_value", -2000 - math.log(2)),
        ("sojourn 2", "value", math.exp(-1)),
        ("decay --discipline ps", "wait_rate", (1 - math.sqrt(0.5)) ** 2),
        ("length 0:2", "value", [1 / 4, 1 / 8, 1 / 16]),
        ("length 1 --count system --seen-by time", "value", 1 / 4),
        ("loss --waiting-room 2", "value", 1 / 15),
        ("decay --servers 2 --assignment random", "wait_rate", 1.5),
        ("decay --service exponential:mean=0.5", "wait_rate", 2.5),
        ("asymptote", "cycle_wait_constant.value", 0.25),
        ("summary", "mean_wait.value", 1),
        ("wait-quantile --tail 1e-9", "value", 2 * math.log(0.5e9)),
        ("sojourn-quantile --tail 1/100", "value", 2 * math.log(100)),
        ("min-servers --wait 0 --tail 0.2", "servers", 2),
        ("min-servers --wait 0 --tail 0.2 --occupancy 0.2 --mean-wait 9", "servers", 3),
        ("min-servers --loss 0.02 --waiting-room 0", "servers", 3),
        ("max-rate --mean-wait 3", "rate", 0.75),
        ("max-rate --sojourn 10 --tail 0.01", "rate", 1 - math.log(100) / 10),
        ("min-room --loss 0.07", "waiting_room", 2),
        ("compete 0 --servers 2", "competing_tail.value", 0.25),
        ("compete --servers 2", "pooled_capacity", 2),
    ],
)
def test_answers_match_closed_forms(ask, line, key, truth):
    found = ask(f"{line} {MM1}")
    for part in key.split("."):
        found = found[part]
    assert found == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("line", "truth"),
    [
        ("max 1 --jobs 1 --of length", 1 / 8),
        ("wait 1 --at 0 --initial 1", math.exp(-1)),
        ("loss --waiting-room 0 --arrival-batch 2", 2 / 3),
    ],
)
def test_simulated_answers_match_closed_forms(ask, line, truth):
    assert ask(f"{line} --rtol 0.03 --seed 1 {MM1}")["value"] == pytest.approx(truth, rel=0.1)


def test_the_reported_seed_repeats_a_run_with_drawn_service_times(ask):
    line = f"replay --arrival jobs.csv:time {SERVICE} --servers 3"
    first = ask(line)
    assert ask(f"{line} --seed {first['check']['seed']}") == first


def test_batches_reach_the_queue(ask):
    found = ask(f"compete --arrival-batch 1=0.5,3=0.5 --service-batch 3 {MM1}")
    assert found["pooled_capacity"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Exponential: rate = 2", tq.Exponential(rate=2)),
        ("exponential:rate=1/8", tq.Exponential(rate=0.125)),
        ("erlang:3,mean=1", tq.Erlang(3, mean=1)),
        ("hyperexponential:0.8/0.2,means=1/3", tq.HyperExponential([0.8, 0.2], means=[1, 3])),
        ("empirical:4", tq.Empirical([4])),
        ("log-normal:mean=1,sd=0.5", tq.LogNormal(mean=1, sd=0.5)),
        ("weibull:0.5,mean=1", tq.Weibull(0.5, mean=1)),
        ("lomax:shape=3,scale=2", tq.Lomax(3, scale=2)),
        ("burr:2,3,scale=4", tq.Burr(2, 3, scale=4)),
        ("phasetype:1/0,-2/2;0/-3", tq.PhaseType([1, 0], [[-2, 2], [0, -3]])),
        ("mmpp:1/5,0/1;2/0", tq.MarkovArrivals([[-2, 1], [2, -7]], [[1, 0], [0, 5]])),
        (
            "1/4*uniform:0,1e+1 + 0.75*deterministic:1",
            tq.Mixture([tq.Uniform(0, 10), tq.Deterministic(1)], [0.25, 0.75]),
        ),
    ],
)
def test_inline_laws(text, law):
    assert parse_law("--service", text) == law


def test_ranges_include_both_ends_and_print_in_full(run):
    assert thresholds(["0:0.3:0.1", "7"]) == [0, 0.1, 0.2, 0.3, 7]
    assert run(f"wait 0:20 {MM1}").out.count("P(wait") == 41


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        (f"wait 1 --arrival 2 {SERVICE}", "exponential:rate=2, exponential:mean=2"),
        (f"wait 1 --arrival 1/2 {SERVICE}", "a rate or a mean"),
        (f"wait 1 --arrival exponential:2 {SERVICE}", "mean=2.0 or rate=2.0"),
        (f"wait 1 --arrival uniform:0,x {SERVICE}", "'x' is not a number"),
        (f"wait 1 --arrival uniform:1 {SERVICE}", "like uniform:0,2.4"),
        (f"wait 1 --arrival exp:rate=1 {SERVICE}", "did you mean"),
        (f"wait 1 --arrival exponential:rate=1/0 {SERVICE}", "divides by zero"),
        (f"wait 1 --arrival 'print(1)' {SERVICE}", "name a law"),
        (f"wait 1 --arrival absent.csv:time {SERVICE}", "no such file"),
        (f"wait 1 --arrival . {SERVICE}", "tailq: error: "),
        (f"wait 1 {ARRIVAL} --service markov:-1,1", "for --arrival"),
        (f"wait 1 {ARRIVAL} --service three.csv", "FILE:gap"),
        (f"wait 1 --arrival three.csv:at {SERVICE} --decimal x", "--decimal is 'x'"),
        ("wait 1 --arrival uniform:0,1 --service uniform:0,2.4", "needs at least 3 servers"),
        (f"wait 1 {ARRIVAL}", "--service"),
        (f"wait 5:1 {MM1}", "FIRST:LAST"),
        (f"wait 0:1e9:1e-9 {MM1}", "widen its step"),
        (f"wait 1 {MM1} --servers 14.5", "--servers is 14.5"),
        (f"wait 1 {MM1} --servers 2 --servers 3", "given twice"),
        (f"wait 1 {MM1} --initial 2", "pass --at too"),
        (f"wait 1 {MM1} --seed -1", "--seed"),
        (f"wait 1 {MM1} --arrival-batch 1=0.5,1=0.5", "each size once"),
        (f"wait 1 {MM1} --monthfirst", "--monthfirst has no effect"),
        (f"wait 1 {MM1} --fit-markov 2", "--fit-markov has no effect"),
        (f"wait 1 {MM1} --service-scale 2", "--service-scale has no effect"),
        (f"wait 1 {MM1} --unit ms", "--unit has no effect"),
        (f"wait 1 {MM1} --plot tail.txt", ".png"),
        (f"decay {MM1} --seed 1", "--seed has no effect"),
        (f"compete {MM1} --rtol 0.1", "--rtol has no effect"),
        (f"summary {MM1} --plot tail.png", "does not take --plot"),
        (f"min-servers --wait 1 --tail 0.1 {MM1} --servers 3", "does not take --servers"),
        (f"min-servers --tail 0.1 {MM1}", "--wait and --sojourn"),
        (f"loss {MM1}", "pass --waiting-room"),
        (f"wait 1 {MM1} --memory 2", "--memory has no effect"),
        (f"wait 1 {MM1} --independent", "--independent has no effect"),
        (f"wait 1 {MM1} --spread-ties", "--spread-ties has no effect"),
        (f"wait 1 {MM1} --no-data-range", "--no-data-range has no effect"),
        (f"wait 1 {TRACE} --memory 2 --independent", "not allowed with"),
        (f"wait 1 {TRACE} --memory 0", "--memory is 0"),
        (f"replay {MM1}", "needs a trace"),
        (f"check {TRACE} --discipline ps", "does not take --discipline"),
    ],
)
def test_errors_take_one_line_and_are_json_on_request(run, ask, line, message):
    output = run(line, 2)
    (error,) = output.err.splitlines()
    assert message in error
    assert not output.out
    assert ask(line, 2) == {"error": error.removeprefix("tailq: error: ")}


def test_messages_name_flags_but_leave_the_users_text():
    assert (
        in_flags("""'unit=x' is odd: pass dayfirst=True or dayfirst=False, or epoch_unit="ms\"""")
        == "'unit=x' is odd: pass --dayfirst or --monthfirst, or --epoch-unit ms"
    )


def test_version_and_help(run, ask):
    assert run("--version").out == f"tailq {tq.__version__}\n"
    assert ask("--version") == {"version": tq.__version__}
    assert "--waiting-room" in ask("wait --help")["help"]


def test_a_run_that_is_cut_short_says_so(run):
    output = run(f"wait 18 {MODEL} --method plain --max-seconds 0.02 --json")
    assert json.loads(output.out)["converged"] is False
    assert "not converged" in output.err


def test_the_progress_bar_stays_off_stdout(run):
    output = run(f"wait 18 {MODEL} --rtol 0.05 --progress --json")
    assert json.loads(output.out)["converged"]
    assert "%|" in output.err


def test_a_closed_pipe_is_one_line():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "tailq", "--version"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("arrival", "waits"),
    [
        ("--arrival three.csv:at --dayfirst", [0, 4, 6]),  # served 5, 3, 1.5, once sorted
        ("--arrival-gaps three.csv:1", [0, 0.5, 4.5]),  # served 1.5, 5, 3, as listed
    ],
)
def test_a_replay_keeps_each_service_with_its_row(ask, arrival, waits):
    found = ask(f"replay 4 {arrival} --service 'three.csv:took: net'")
    assert found["mean_wait"] == pytest.approx(np.mean(waits))
    assert (found["longest_wait"], found["count"]) == (max(waits), [1])
    assert "too short" in found["check"]["verdict"]


def test_gaps_given_as_timestamps_are_pointed_out(run):
    assert "use --arrival-gaps" in run(f"wait 1 --arrival jobs.csv:seconds {SERVICE}", 2).err


def test_a_file_of_durations_is_scaled_and_needs_no_check(ask):
    found = ask(f"summary {ARRIVAL} --service three.csv:2 --unit ms --service-scale 60")
    assert found["utilization"] == pytest.approx(0.5 * 0.06 * 9.5 / 3)
    assert "check" not in found


@pytest.mark.parametrize("service", ["rush.csv:seconds --independent", "exponential:mean=1"])
def test_a_misfit_cannot_be_missed(run, ask, service):
    line = f"decay --arrival rush.csv:time --service {service} --servers 2 --seed 1"
    output = run(line)
    assert "DOES NOT FIT" in output.out
    assert "DOES NOT FIT" in output.err
    assert ("drawn at random" in output.out) == service.startswith("exponential")
    assert ask(line)["check"]["fits"] is False


def test_a_plan_is_checked_at_the_servers_that_it_found(ask):
    found = ask(f"min-servers --wait 1 --tail 0.1 {TRACE} --seed 1 --rtol 0.1")
    assert found["check"]["servers"] == found["servers"] == 3  # Erlang C: 0.12, then 0.012
    assert found["check"]["fits"] is True


RUSH = "--arrival rush.csv:time --service rush.csv:seconds --seed 1"


@pytest.mark.slow
def test_one_file_gives_a_plan_that_holds_in_its_replay(run, ask):
    line = f"min-servers --wait 2 --tail 0.02 {RUSH} --rtol 0.1"
    needed = next(
        c
        for c in range(2, 20)
        if ask(f"replay 2 {RUSH} --servers {c} --independent")["share"][0] <= 0.02
    )
    found, lines = ask(line), run(line).out.splitlines()
    assert needed == found["data"]["replayed"] <= found["servers"] <= needed + 1
    assert found["data"]["low"] <= found["servers"] <= found["data"]["high"]
    assert found["check"]["fits"]
    assert "meets the target" in lines[0]
    assert lines[-1].startswith(f"Next: plan with {found['servers']} servers")

    output = run(f"{line} --independent --no-data-range").out
    assert "meets the target" not in output
    assert "NOT in the replay" in output
    assert output.splitlines()[-1].startswith("Next: leave --independent out")


def test_what_the_trace_model_refuses_is_answered_by_independent_draws(run):
    line = f"wait 1 --at 5 {TRACE} --servers 2 --rtol 0.2 --seed 1 --no-data-range"
    assert "the trace model" in run(line).err
    assert "not supported" in run(f"{line} --memory 5", 2).err


@pytest.mark.slow
def test_closed_hours_and_a_coarse_clock(run, ask, folder):
    rng = np.random.default_rng(1)
    times = np.concatenate(
        [86_400 * day + np.sort(rng.uniform(0, 21_600, 150)) for day in range(4)]
    )
    np.savetxt(
        folder / "days.csv", np.column_stack([times, rng.exponential(288, 600)]), "%.0f", ","
    )
    days = "--arrival days.csv:0 --service days.csv:1 --seed 1 --no-data-range"
    found = ask(f"max-rate --wait 20 --tail 0.2 --servers 4 {days}")
    assert found["open_hours"]["closings"] == 3
    assert found["open_hours"]["recorded_utilization"] == pytest.approx(0.5, rel=0.1)
    assert found["open_hours"]["rate"] == pytest.approx(2.1 / 288, rel=0.2)  # by Erlang C

    np.savetxt(folder / "ticks.csv", [(job // 10, 0.05) for job in range(300)], "%g", ",")
    line = "min-servers --wait 0.1 --tail 0.01 --arrival ticks.csv:0 --service ticks.csv:1 --seed 1"
    assert "--spread-ties" in run(f"{line} --no-data-range --rtol 0.2").err
    assert ask(f"{line} --spread-ties")["servers"] == 1


def test_fitted_arrivals_give_a_rush_its_slower_decay(ask):
    line = f"decay --arrival rush.csv:time {SERVICE} --servers 2 --seed 1 --max-seconds 0.3"
    assert ask(f"{line} --fit-markov 2")["wait_rate"] < ask(line)["wait_rate"] / 5


def test_an_unwritable_plot_is_refused_before_anything_is_read(run):
    pytest.importorskip("matplotlib")
    error = run(f"wait 1 --arrival absent.csv {SERVICE} --plot absent/tail.png", 2).err
    assert "cannot be written" in error


def test_a_failed_run_leaves_no_plot_and_spoils_none(run, folder):
    (folder / "old.png").write_text("old")
    for name in ("old.png", "new.png"):
        run(f"wait 1 {MM1} --servers 0 --plot {name}", 2)
    assert (folder / "old.png").read_text() == "old"
    assert not (folder / "new.png").exists()


@pytest.mark.parametrize(("failure", "status"), [(OSError("full"), 2), (KeyboardInterrupt(), 130)])
def test_the_answer_outlives_a_failure_to_plot(ask, monkeypatch, failure, status):
    def fail(*_):
        raise failure

    pytest.importorskip("matplotlib")
    monkeypatch.setattr(figure, "save", fail)
    found = ask(f"wait 0 {MM1} --plot tail.png", status)
    assert found["value"] == pytest.approx(0.5)
    assert found["error"]


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (f"length 3 --waiting-room 2 {MM1}", "model (zero)"),
        (f"sojourn-quantile --tail 1e-6 {MM1}", "model (asymptote)"),
        (f"replay {TRACE} --servers 2 --seed 1", "wait in the replay"),
        pytest.param(
            f"min-servers --wait 1 --tail 0.1 {TRACE} --rtol 0.1 --seed 1",
            "data range",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_plots(run, folder, line, text):
    pytest.importorskip("matplotlib")
    run(f"{line} --plot tail.svg")
    assert text in (folder / "tail.svg").read_text(encoding="utf-8")


def examples(text):
    return re.findall(
        r"^ *tailq ([a-z].*(?: --arrival | --class | report.csv ).*)", text, re.MULTILINE
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_the_example_in_each_help_runs(run, command):
    (line,) = examples(run(f"{command} --help").out)
    assert run(line).out
    assert f"`{command}" in MANUAL


def test_the_examples_in_the_main_help_are_those_of_the_commands(run):
    lines = examples(run("--help").out)
    assert lines
    assert set(lines) <= {f"{name} {command.example}" for name, command in COMMANDS.items()}


@pytest.mark.parametrize("line", examples(MANUAL))
def test_the_examples_in_the_manual_run(run, line):
    if "--plot" in line:
        pytest.importorskip("matplotlib")
    assert run(line).out


@pytest.mark.parametrize(
    "text", [SYNTAX, MANUAL.split("## Laws")[1].split("## Files")[0]], ids=["help", "manual"]
)
def test_the_laws_that_are_shown_parse(text):
    shown = re.findall(r"[\w.*-]+:[^\s`']*\d[a-z]*", text)
    assert len(shown) >= 15
    for law in shown:
        assert parse_law("--arrival", law).mean > 0
