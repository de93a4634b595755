import json
import subprocess
import sys

import pytest

import tailq as tq
from models import PAPER
from tailq.cli import main
from tailq.cli.laws import parse_law

MODEL = ["--arrival", "uniform:0,1", "--service", "uniform:0,2.4", "--servers", "3"]


def test_the_headline_command():
    text = subprocess.check_output([sys.executable, "-m", "tailq", "wait", "18", *MODEL], text=True)
    assert text.startswith("P(wait > 18) = 1.4")


def test_json_is_the_estimates_dict(capsys):
    assert main(["wait", "18", *MODEL, "--json", "--seed", "1", "--rtol", "0.1"]) == 0
    expected = tq.wait_tail(PAPER, 18, rng=1, rtol=0.1).to_dict()
    assert json.loads(capsys.readouterr().out) | {"seconds": 0} == expected | {"seconds": 0}


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("Exponential: rate = 2", tq.Exponential(rate=2)),
        ("erlang:3,mean=1", tq.Erlang(3, mean=1)),
        ("hyperexponential:0.8/0.2,means=1/3", tq.HyperExponential([0.8, 0.2], means=[1, 3])),
        ("empirical:4", tq.Empirical([4])),
    ],
)
def test_inline_laws(text, law):
    assert parse_law("--service", text) == law


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--arrival", "exponential:2", "--service", "deterministic:1"], "mean=2.0 or rate=2.0"),
        (["--arrival", "uniform:0,x", "--service", "deterministic:1"], "'x' is not a number"),
        (["--arrival", "print(1)", "--service", "deterministic:1"], "name a law"),
        (MODEL[:4], "needs at least 3 servers"),
        (MODEL[:2], "--service"),
    ],
)
def test_errors_take_one_line(arguments, message, capsys):
    assert main(["wait", "1", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
