import json
import shlex

import numpy as np
import pytest

from tailq.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("cli"), np.random.default_rng(1)
    gaps, services = rng.exponential(1, 600), rng.exponential(1, 600)
    rush = np.repeat([1.8, 0.2], 300)
    for name, times in (("jobs.csv", gaps.cumsum()), ("rush.csv", (gaps * rush).cumsum())):
        stamps = np.datetime64("2024-05-01") + (times * 1e6).astype("timedelta64[us]")
        rows = [f"{stamp},{took:.4f}" for stamp, took in zip(stamps, services, strict=True)]
        (path / name).write_text("\n".join(["time,seconds", *rows]))
    (path / "three.csv").write_text(
        "at;gap;took: net\n01/02/2024 10:00:02;0;1,5\n01/02/2024 10:00:00;1;5,0\n"
        "01/02/2024 10:00:01;1;3,0\n"
    )
    rows = ["09:00,60,240", "09:30,150,240", "10:00,210,240", "10:30,90,240"]
    (path / "report.csv").write_text("\n".join(["Interval,Calls,AHT", *rows]))
    return path


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(line, status=0):
        returned = main(shlex.split(line))
        output = capsys.readouterr()
        assert returned == status, output.err
        return output

    return run


@pytest.fixture
def ask(run):
    def ask(line, status=0):
        return json.loads(run(f"{line} --json", status).out, parse_constant=pytest.fail)

    return ask
