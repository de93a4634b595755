"""The scripts in examples/ run to their end, with no warning."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


def write_trace(path):
    rng = np.random.default_rng(1)
    means = np.repeat([150, 250] * 3, 500)  # busy and quiet spells
    times = np.datetime64("2024-01-01") + rng.exponential(means).cumsum().astype("m8[ms]")
    rows = [
        f"{time},{tokens}" for time, tokens in zip(times, rng.integers(20, 400, 3000), strict=True)
    ]
    path.write_text("\n".join(["TIMESTAMP,GeneratedTokens", *rows]))
    return str(path)


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    arguments = {
        "disciplines": ["tails.png"],
        "llm_trace": [write_trace(tmp_path / "trace.csv"), "--plot", "fleet.png"],
    }.get(script.stem, [])
    monkeypatch.setattr(sys, "argv", [str(script), *arguments])
    runpy.run_path(str(script), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 3 or Path("tails.png").exists()
