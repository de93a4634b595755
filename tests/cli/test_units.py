"""Flags that meet a file's own units, order or clock."""

import pytest

from tailq.cli.during import during
from tailq.cli.parser import parse
from tailq.cli.workload import load

FILES = {
    "plain.csv": "time,calls\n09:00,10\n09:30,12\n10:00,8\n",
    "took.csv": "duration_s\n120\n180\n240\n",
    "buckets.csv": "upper_s,count\n100,50\n200,30\n400,5\n",
    "calls.csv": "wait_s,outcome\n" + "".join(f"{10 + 7 * i},{i % 3}\n" for i in range(60)),
    "newest.csv": "time,team,calls,aht,agents\n2024-03-04 10:00,a,80,180,12\n"
    "2024-03-04 09:30,a,50,180,9\n2024-03-04 09:30,b,1,180,1\n2024-03-04 09:00,a,10,180,3\n",
    "digits.csv": "time,calls,aht\n0900,10,180\n0930,50,180\n1000,80,180\n",
    "unix.csv": "timestamp,calls,aht\n1711893600000,9,180\n1711895400000,9,180\n",
    "clock.csv": "t\n" + "".join(f"{i * 1000 + i % 7}\n" for i in range(200)),
    "spans.csv": "start,end\n0,250\n1000,1300\n2000,2200\n",
    "gaps.csv": "gap_ms,latency\n" + "500,200\n510,210\n" * 50,
    "tokens.csv": "end,tokens\n" + "".join(f"{1711893909 + i},{50 + i % 7}\n" for i in range(200)),
    "commas.csv": "load;dur\n1,5;10\n1;20\n5;30\n",
}


@pytest.fixture
def queue_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return lambda line: load(parse(f"wait 1 {line}".split())).queue


@pytest.mark.parametrize(
    "flags",
    [
        "--service took.csv",
        "--service histogram:buckets.csv",
        "--service exponential:mean=3 --patience calls.csv:wait_s --abandoned outcome=0",
    ],
)
def test_seconds_in_a_file_are_not_taken_for_minutes(queue_of, flags):
    with pytest.raises(ValueError, match="--time-unit"):
        queue_of(f"--intervals plain.csv --time-unit min {flags}")


def test_servers_stay_with_their_rows(queue_of):
    queue = queue_of("--intervals newest.csv --servers newest.csv:agents --where team=a")
    assert list(queue.servers.values) == [3, 9, 12]


@pytest.mark.parametrize("part", ["0930-1030", "09:30-10:30"])
def test_times_of_four_digits(queue_of, part):
    args = parse(f"wait 1 --intervals digits.csv --during {part}".split())
    assert during(args, load(args).queue) == {"during": [1800, 5400]}


def test_the_clock_flags_reach_reports_and_spans(queue_of):
    assert queue_of("--intervals unix.csv --epoch-unit ms").arrival_rate == pytest.approx(0.005)
    for arrival in ("clock.csv", "exponential:rate=1"):
        queue = queue_of(f"--arrival {arrival} --service spans.csv:end-start --epoch-unit ms")
        assert queue.service.mean == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--arrival-gaps gaps.csv:gap_ms --service gaps.csv:latency", "has no unit"),
        ("--arrival exponential:rate=1 --service lognormal:p50=80ms,p99=900", "unit"),
        (
            "--arrival tokens.csv:end --service tokens.csv:tokens --service-scale 0.01 "
            "--stamps end --independent",
            "before --service-scale",
        ),
    ],
)
def test_doubtful_units_are_named(queue_of, recwarn, flags, warning):
    queue_of(flags)
    assert any(warning in str(each.message) for each in recwarn)


def test_a_decimal_comma_does_not_make_a_list(queue_of):
    line = "--arrival exponential:rate=0.01 --service commas.csv:dur --decimal , --where load=1,5"
    assert queue_of(line).service.mean == 10
