"""Every container gives what the plain file gives, and its limits hold."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailq as tq
from tailq.data import records

TIMES = [datetime(2026, 3, 1, 23, 59, 58) + timedelta(seconds=s) for s in (0, 2, 5.25)]
COLUMNS = {"time": TIMES, "duration_ms": [1500, 250, 500], "city": ["Köln", "Bonn", "Köln"]}
ROWS = list(zip(*COLUMNS.values(), strict=True))


def zipped(content, names=("logs/jobs.csv",)):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return file.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


def assert_read(source, **options):
    arrivals, services = tq.read_trace(source(), **options)
    assert (arrivals.tolist(), services.tolist()) == ([0, 2, 5.25], [1.5, 0.25, 0.5])
    assert tq.read_gaps(source(), where={"city": "Köln"}, **options).tolist() == [5.25]


def as_csv():
    rows = (f"{time:%d.%m.%Y %H:%M:%S,%f};{took},0;{city}" for time, took, city in ROWS)
    return "\r\n".join([";".join(COLUMNS), *rows])


def as_json_lines():
    rows = ({"at": {"time": str(t)}, "duration_ms": d, "city": c} for t, d, c in ROWS)
    return "\n".join(json.dumps(row, ensure_ascii=False) for row in rows)


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("write", [as_csv, as_json_lines])
def test_packed_files_are_known_by_their_content(save, pack, encoding, write):
    path = save(pack(write().encode(encoding)))
    assert_read(lambda: path, **({"dayfirst": True} if write is as_csv else {}))


def test_open_files_and_standard_input(monkeypatch):
    assert_read(lambda: io.StringIO(as_json_lines()))
    assert_read(lambda: io.BytesIO(gzip.compress(as_json_lines().encode())))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(as_json_lines().encode())))
    assert_read(lambda: "-")


def test_other_lines_among_json(save):
    path = save("[INFO] starting\n" + as_json_lines())
    with pytest.warns(UserWarning, match=r"skipped 1 bad row of 4 \(line 1\)"):
        assert tq.read_durations(path, skip_bad=True).tolist() == [1.5, 0.25, 0.5]


def test_dotted_names(save):
    path = save(
        '{"a": {"b": {"ms": 5}, "list": [1, 2]}}\n{"a": {"b": {"ms": "7"}, "list": [3, 4]}}'
    )
    assert tq.read_durations(path, "a.b.ms").tolist() == [0.005, 0.007]
    assert tq.read_durations(path, "a.list.1").tolist() == [2, 4]


@pytest.mark.parametrize(
    "frame",
    [
        COLUMNS,
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).set_index("time").tz_localize("Asia/Tokyo"),
        pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame(COLUMNS | {"duration_ms": pd.to_timedelta([1500, 250, 500], "ms")}),
        pl.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS).lazy(),
        pa.table(COLUMNS),
    ],
)
def test_data_frames(frame):
    assert_read(lambda: frame)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_missing_value_in_a_frame_is_a_bad_row(make):
    frame = make({"seconds": [1, None, 3]})
    with pytest.raises(ValueError, match="row 1: the empty cell"):
        tq.read_durations(frame)
    with pytest.warns(UserWarning, match="skipped 1"):
        assert tq.read_durations(frame, skip_bad=True).tolist() == [1, 3]


def test_a_series_and_typed_numbers():
    for series in pd.Series([1.234, 2], name="took_ms"), pl.Series("took_ms", [1.234, 2]):
        assert tq.read_durations(series).tolist() == pytest.approx([0.001234, 0.002])
        with pytest.raises(ValueError, match="leave out decimal"):
            tq.read_durations(series, decimal=",")


def test_durations_that_pandas_wrote_as_parts_of_a_day(tmp_path):
    pd.DataFrame({"work": pd.to_timedelta([1, 61], "s")}).to_excel(path := tmp_path / "a.xlsx")
    with pytest.warns(UserWarning, match='unit="days"'):
        tq.read_durations(path)
    assert tq.read_durations(path, unit="days").tolist() == pytest.approx([1, 61])


def parquet():
    pd.DataFrame(COLUMNS).to_parquet(file := io.BytesIO())
    return file.getvalue()


def workbook(*others):
    book = openpyxl.Workbook()
    for sheet in [book.active, *map(book.create_sheet, others)]:
        for row in [["Calls in March"], [], list(COLUMNS), *ROWS]:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("write", "module", "extra"),
    [(parquet, "pyarrow.parquet", "parquet"), (workbook, "openpyxl", "excel")],
)
def test_parquet_and_excel(save, monkeypatch, write, module, extra):
    path = save(write())
    assert_read(lambda: path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"tailq\[{extra}\]"):
        tq.read_trace(path)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise ImportError('needs NumPy 9')", "needs NumPy 9"),
        ("import absent_part", "absent_part"),
    ],
)
def test_a_library_that_does_not_load_is_not_called_missing(
    save, tmp_path, monkeypatch, code, cause
):
    path = save(workbook())
    (tmp_path / "openpyxl.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "openpyxl")
    with pytest.raises(ImportError, match=f"openpyxl is installed but does not load .*{cause}"):
        tq.read_trace(path)


def test_a_workbook_with_two_sheets(save):
    path = save(workbook("April"))
    with pytest.raises(ValueError, match="2 sheets: pass sheet='Sheet' or sheet='April'"):
        tq.read_trace(path)
    assert_read(lambda: path, sheet="April")
    with pytest.raises(ValueError, match="sheet has no effect"):
        tq.read_trace(save(as_csv()), sheet=0)


def test_reports_and_histograms_take_frames_and_filters():
    report = {"start": ["09:00", "09:30"] * 2, "team": list("aabb"), "calls": [9, 18, 1, 1]}
    queue = tq.read_intervals(pd.DataFrame(report | {"aht": [60] * 4}), where={"team": "a"})
    assert queue.arrival_rate == pytest.approx(27 / 3600)
    frame = pl.DataFrame({"le": [1.0, 2.0, np.inf], "count": [1, 4, 4]})
    assert tq.read_histogram(frame).mean == 1.25


@pytest.mark.parametrize("form", ['{},"{}"', '{{"seconds": {}, "prompt": "{}"}}'])
def test_a_cell_of_150_kilobytes(save, form):
    rows = [form.format(seconds, "a word, " * 19_000) for seconds in (1.5, 2.5)]
    path = save("seconds,prompt\n" * ("prompt" not in form) + "\n".join(rows))
    assert tq.read_durations(path, "seconds").tolist() == [1.5, 2.5]


@pytest.mark.parametrize("line", [b"1", b"0123456," * 100 + b"\n"])
def test_a_file_that_unpacks_too_far_is_refused_in_bounded_memory(save, line):
    path = save(gzip.compress(line * (10**6 // len(line))) * 3000)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit"):
            tq.read_durations(path, 0)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("line", [1, 2])
def test_deep_json_is_refused(save, line):
    deep = '{"a":' * 100_000 + "1" + "}" * 100_000
    with pytest.raises(ValueError, match=f"line {line}: .* limit of {records.MOST_NESTING}"):
        tq.read_durations(save('{"a": 1}\n' * (line - 1) + deep), skip_bad=True)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_file_that_is_cut_short_is_never_read_in_part(save, pack):
    content = pack("\n".join(map(str, range(50_000))).encode())
    with pytest.raises(ValueError, match="damaged or cut short"):
        tq.read_durations(save(content[: len(content) // 2]), skip_bad=True)


def test_an_archive_of_several_files(save):
    with pytest.raises(ValueError, match="holds 2 files"):
        tq.read_durations(save(zipped("1\n2", ["a.csv", "b.csv"])))
