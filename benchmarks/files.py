"""Times the readers on a million rows of each common format: python benchmarks/files.py"""

import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from tailq.data import read_durations, read_gaps, read_trace

ROWS = 1_000_000
GOAL_SECONDS = 3
EPOCH = datetime(1970, 1, 1)

Case = tuple[str, Callable[[Path], object], str, Iterator[str], str]


def cases() -> Iterator[Case]:
    """Name, reader, header, rows and encoding."""
    rng = np.random.default_rng(1)
    lengths = rng.exponential(100, ROWS).tolist()
    unix = (1.7e9 + np.cumsum(rng.exponential(10, ROWS))).tolist()
    dates = [EPOCH + timedelta(seconds=second) for second in unix]

    yield "one column, 17 digits", read_durations, "duration", map(repr, lengths), "utf-8"
    rows = (f"Köln;{x:.3f}".replace(".", ",") for x in lengths)
    yield "semicolons, decimal commas", read_durations, "Ort;Dauer", rows, "cp1252"
    rows = (str(timedelta(seconds=x)) for x in lengths)
    yield "h:mm:ss", read_durations, "duration", rows, "utf-8"
    yield "with units", read_durations, "duration", (f"{x:.1f}ms" for x in lengths), "utf-8"
    rows = (f'{i},"GET /a, b",200,web-1,eu,{x:.3f},512,ok' for i, x in enumerate(lengths))
    header = "id,request,status,host,region,time,bytes,result"
    yield "eight columns, quoted", partial(read_durations, column="time"), header, rows, "utf-8"
    rows = (f"{d.isoformat()}+01:00" for d in dates)
    yield "ISO 8601 with offsets", read_gaps, "time", rows, "utf-8"
    in_zone = partial(read_gaps, timezone="America/New_York")
    yield "local times in a zone", in_zone, "time", map(str, dates), "utf-8"
    rows = (f"{d:%m/%d/%Y %I:%M:%S %p}\tok" for d in dates)
    yield "US dates, tabs, UTF-16", read_gaps, "time\tresult", rows, "utf-16"
    rows = (f"{d:%d/%b/%Y:%H:%M:%S} +0000" for d in dates)
    yield "month names", read_gaps, "time", rows, "utf-8"
    rows = (str(int(t * 1e9)) for t in unix)
    yield "Unix nanoseconds", partial(read_gaps, epoch_unit="ns"), "time", rows, "utf-8"
    rows = (f"{t / 86400 + 25569:.10f}" for t in unix)
    yield "spreadsheet days", partial(read_gaps, epoch_unit="days"), "time", rows, "utf-8"
    rows = (f"{d},{x:.4f}" for d, x in zip(dates, lengths, strict=True))
    yield "trace", read_trace, "arrival,service", rows, "utf-8"
    rows = (f"{d}  {x:.4f}" for d, x in zip(dates, lengths, strict=True))
    yield "trace, split by spaces", read_trace, "arrival service", rows, "utf-8"


def main() -> None:
    print(f"{'format':30}{'MB':>5}{'seconds':>9}{'CPU':>6}   (goal: {GOAL_SECONDS} s)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, read, header, rows, encoding in cases():
            path.write_text("\n".join([header, *rows]), encoding)
            wall, cpu = time.perf_counter(), time.process_time()
            read(path)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"{name:30}{path.stat().st_size / 1e6:5.0f}{wall:9.2f}{cpu:6.2f}", flush=True)


if __name__ == "__main__":
    main()
