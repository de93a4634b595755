"""Interval reports, as spreadsheets and phone systems write them."""

import pytest

import tailq as tq


@pytest.fixture
def read(tmp_path):
    def read(text, *columns, **options):
        (tmp_path / "report.csv").write_text(text, encoding="utf-8")
        return tq.read_intervals(tmp_path / "report.csv", *columns, **options)

    return read


def counts(queue):
    rate = queue.arrival.rate
    return pytest.approx((rate.values * rate.interval).tolist())


def report(header, *times):
    cells = zip(times, (60, 150, 90), (240, 200, 300), strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in cells)])


PLAIN = "Interval,Calls,AHT"
LAYOUTS = [
    report(PLAIN, "2026-04-07 09:00", "2026-04-07 09:30", "2026-04-07 10:00"),
    report(PLAIN, "9:00", "9:30", "10:00"),
    report(PLAIN, "9:00", "9:30", "10:00") + '\n"Grand Total",300,238\n,,\n',
    report(PLAIN, "23:30", "00:00", "00:30"),
    report(PLAIN, "0900", "0930", "1000"),
    report(PLAIN, "11:30 AM", "12:00 PM", "12:30 PM"),
    report(PLAIN, "09:00-09:30", "09:30-10:00", "10:00-10:30"),
    report(PLAIN, "09:00 - 09:29", "09:30 - 09:59", "10:00 - 10:29"),
    report(PLAIN, "11-11:30am", "11:30-12pm", "12-12:30pm"),
    report(PLAIN, "Sun 23:30", "Mon 00:00", "Mon 00:30"),
    report(PLAIN, "46119.375", "46119.39583333", "46119.41666667"),
    report(PLAIN, "0.375", "0.395833333", "0.416666667"),
    report(PLAIN, "1775552400", "1775554200", "1775556000"),
    report(PLAIN, *(f"2026-04-07T{t}:00+02:00" for t in ("09:00", "09:30", "10:00"))),
    report(PLAIN, *(f"4/17/2026 {t}" for t in ("9:00 - 9:30", "9:30 - 10:00", "10:00 - 10:30"))),
    report(
        "Date,Time,Offered,Avg Handle Time", *(f"17.04.2026,{t}" for t in ("9:00", "9:30", "10:00"))
    ),
    report(
        "Day,Start,End,Volume,AHT (s)",
        "Monday,9:00,9:30",
        "Monday,9:30,10:00",
        "Monday,10:00,10:30",
    ),
    "Queue report\n\nZeit;Anrufe;Dauer\n09:00;60;0:04:00\n09:30;150;0:03:20\n10:00;90;0:05:00\n",
    "Time,Calls per hour,AHT (min)\n9:00,120,4\n9:30,300,3.33333333\n10:00,180,5\n",
    "Start,Calls Answered,Calls Offered,Abandoned,Service Level %,ASA,AHT\n"
    "10:00,80,90,10,71%,25,300\n9:30,140,150,10,80%,20,200\n9:00,58,60,2,90%,8,240\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(read, text):
    queue = read(text)
    assert (queue.arrival.rate.interval, counts(queue)) == (1800, [60, 150, 90])
    assert [law.mean for law in queue.service] == pytest.approx([240, 200, 300])
    assert all(isinstance(law, tq.Exponential) for law in queue.service)


def test_named_columns_and_units(read):
    queue = read("a,b,c\n9:00,4,60\n9:30,4,150\n", "c", "b", unit="min", time_unit="min")
    assert (queue.arrival.rate.interval, counts(queue)) == (30, [60, 150])
    assert queue.service == tq.Exponential(mean=4)


def test_hourly_rates_with_a_service_law(read):
    text, service = "period,arrival_rate\n8AM-9AM,4\n9AM-10AM,12\n", tq.Exponential(mean=0.25)
    with pytest.warns(UserWarning, match="in hours"):
        queue = read(text, service=service)
    assert queue == read(text, service=service, time_unit="h")
    assert (queue.arrival.rate.interval, counts(queue)) == (1, [4, 12])


def test_nights_are_closed(read):
    rows = [f"2026-04-0{day} {hour}:00,{day * hour},100" for day in (6, 7) for hour in (10, 11)]
    assert counts(read("\n".join([PLAIN, *rows]))) == [60, 66, *[0] * 22, 70, 77, *[0] * 22]


def test_an_empty_interval_needs_no_service_time(read):
    assert counts(read(f"{PLAIN}\n9:00,10,100\n9:30,0,\n10:00,0,0\n10:30,5,90\n")) == [10, 0, 0, 5]


GAP = f"{PLAIN}\n9:00,1,100\n9:30,2,100\n11:00,3,100\n11:30,4,100\n"


def test_missing_intervals_can_be_closed(read):
    assert counts(read(GAP, missing="closed")) == [1, 2, 0, 0, 3, 4, *[0] * 42]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GAP, "line 4: .* no row for 10:00, 10:30"),
        (report(PLAIN, "9:00", "9:30", "9:30"), "line 4: '9:30' .* repeats the interval of line 3"),
        (report(PLAIN, "9:00", "9:30", "late"), "line 4: 'late'"),
        (report(PLAIN, 1, 2, 3), "pass interval="),
        (f"{PLAIN}\n9:00,1,100\n", "only interval"),
        (f"{PLAIN}\n9:00,1,100\n9:30,-2,100\n", "line 3: '-2'"),
        (f"{PLAIN}\n9:00,1,100\n9:30,,100\n", "line 3: .* is not a count"),
        (f"{PLAIN}\n9:00,1,100\n9:30,2,0\n", "line 3: .* though jobs arrive"),
        ("Time,Calls,Chats,AHT\n9:00,1,2,100\n9:30,2,2,100\n", 'count_column="Calls" or'),
        ("Time,Calls\n9:00,1\n9:30,2\n", "service=tq.Exponential"),
        ("Time,Rate,AHT\n9:00,1,100\n9:30,2,100\n", "counts_per="),
    ],
)
def test_errors_name_the_line_and_the_fix(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_report_that_is_read_as_a_trace_gets_a_warning(tmp_path):
    rows = [f"2026-04-07 {hour:02}:00,{hour + 9},240" for hour in range(24)]
    (tmp_path / "report.csv").write_text("\n".join([PLAIN, *rows]))
    with pytest.warns(UserWarning, match="read_intervals"):
        tq.Queue.from_trace(*tq.read_trace(tmp_path / "report.csv", "Interval", "AHT"))


@pytest.mark.parametrize(
    ("name", "seconds"), [("Calls per hour (forecast)", 3600), ("requests_per_second_avg", 1)]
)
def test_the_unit_of_a_rate_may_stand_within_its_name(save, name, seconds):
    queue = tq.read_intervals(save(f"time,{name},aht\n09:00,100,180\n09:15,100,180\n"))
    assert queue.arrival_rate == pytest.approx(100 / seconds)


def test_minutes_in_a_name_do_not_make_hours_of_a_clock(save):
    with pytest.raises(ValueError, match="could be m:ss or h:mm"):
        tq.read_intervals(save("time,calls,AHT (min)\n09:00,10,3:30\n09:30,12,3:30\n"))
