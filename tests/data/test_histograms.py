"""Laws from the figures on a dashboard."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tailq as tq

INPUTS = Path(__file__).parent / "inputs"
LAW = tq.Histogram([0, 0.05, 0.1, 0.5, 2], [600, 300, 90, 10])
SCRAPE = """\
# HELP took_milliseconds How long.
# TYPE took_milliseconds histogram
took_milliseconds_bucket{path="/a",le="50"} 500
took_milliseconds_bucket{path="/a",le="100"} 700
took_milliseconds_bucket{path="/a",le="500"} 790
took_milliseconds_bucket{path="/a",le="2000"} 790
took_milliseconds_bucket{path="/a",le="+Inf"} 790
took_milliseconds_sum{path="/a"} 51234
took_milliseconds_bucket{path="/b, c",le="50"} 100
took_milliseconds_bucket{path="/b, c",le="100"} 200
took_milliseconds_bucket{path="/b, c",le="500"} 200
took_milliseconds_bucket{path="/b, c",le="2000"} 210
took_milliseconds_bucket{path="/b, c",le="+Inf"} 210
"""


def assert_same(law):
    points = np.linspace(0, 2.1, 85)
    np.testing.assert_allclose(law.sf(points), LAW.sf(points), atol=1e-12)


def test_the_law_is_that_of_scipy():
    truth = stats.rv_histogram((LAW.counts, LAW.edges), density=False)
    points = np.linspace(0, 2.1, 50)
    np.testing.assert_allclose(LAW.sf(points), truth.sf(points), atol=1e-12)
    assert (LAW.mean, LAW.variance) == pytest.approx((0.077, truth.var()))
    assert stats.kstest(LAW.sample(20_000, rng=1), truth.cdf).pvalue > 0.01
    assert pickle.loads(pickle.dumps(LAW)) == LAW


@pytest.mark.parametrize("name", ["buckets.csv", "buckets_inf.csv"])
def test_prometheus(name):
    assert_same(tq.read_histogram(INPUTS / name))


@pytest.mark.parametrize(
    "content",
    [
        SCRAPE,
        "le,value\n+Inf,1000\n2,1000\n0.05,600\n0.5,990\n0.1,900\n",
        "low_ms,high_ms,count\n0,50,600\n50,100,300\n100,500,90\n500,2000,10\nTotal,,1000\n",
        "from;to;requests\n0;0,05;600\n0,05;0,1;300\n0,1;0,5;90\n0,5;2;10\n2;;0\n",
        "bucket,count\n<50ms,600\n50-100ms,300\n100ms - 0.5s,90\n0.5-2s,10\n>2s,0\n",
        "le_ms,requests\n50,600\n100,900\n500,990\n2000,1000\n",
        "from,to (ms),count\n0,50,600\n50,100,300\n100,500,90\n500,2000,10\n",
        "latency_ms_upper,count\n50,600\n100,300\n500,90\n2000,10\n",
        "name,le,value\n"
        + "".join(
            f"a_ms_bucket,{le},{n}\n" for le, n in [(50, 60), (100, 90), (500, 99), (2000, 100)]
        ),
        "upper,cumulative %\n0.05,60\n0.1,90\n0.5,99\n2,100\n",
        "upper_ms\tn\n50\t600\n100\t300\n500\t90\n2000\t10\n",
    ],
)
def test_layouts(save, content):
    assert_same(tq.read_histogram(save(content)))


def test_jobs_that_take_no_time_and_gaps_between_buckets(save):
    assert tq.read_histogram(save("le,count\n0,5\n1,10\n")).mean == pytest.approx(0.25)
    assert tq.read_histogram(save("low,high,count\n10,20,1\n30,40,3\n")).mean == 30


def test_one_series_of_a_scrape(save):
    law = tq.read_histogram(save(SCRAPE), where={"path": "/b, c"})
    assert law.counts.tolist() == [100, 100, 0, 10, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("le,count\n1,5\n+Inf,8\n", "3 of 8 values are above 1.*beyond="),
        ("le,count\n1,5\n2,4\n", "line 3: .*not cumulative"),
        ("upper,count\n1,5\n2,8\n", "cumulative=True or cumulative=False"),
        ('a_seconds{quantile="0.5"} 0.1\n', "from_percentiles"),
        ("from,count\n0,5\n2,1\n", "lower edges"),
        ("low,high,count\n0,2,5\n1,3,1\n", "line 3: .*overlaps"),
        ("le,pod,count\n1,a,5\n2,a,6\n1,b,1\n2,b,2\n", r'where=\{"pod": "b"\}'),
        (SCRAPE + 'size_bucket{le="1"} 3\n', r'several metrics.*where=\{"metric"'),
    ],
)
def test_unclear_files(save, content, message):
    with pytest.raises(ValueError, match=message):
        tq.read_histogram(save(content))


def test_an_edge_that_could_be_either_gets_a_warning(save):
    path = save("ms,count\n10,5\n20,1\n")
    with pytest.warns(UserWarning, match='upper edge.*edge_column="ms"'):
        assert tq.read_histogram(path).edges.tolist() == [0, 0.01, 0.02]
    with pytest.warns(UserWarning, match="read_histogram"):
        tq.read_durations(save("bucket,count\n10,5\n20,1\n"), "bucket")


def test_a_stated_tail(save):
    path = save("le,count\n1,6\n+Inf,8\n")
    assert tq.read_histogram(path, beyond=3).mean == pytest.approx(0.75 * 0.5 + 0.25 * 2)
    law = tq.read_histogram(path, beyond=stats.pareto(3))
    assert (law.mean, law.sf(10)) == pytest.approx((0.75 * 0.5 + 0.25 * 1.5, 0.25e-3))
    for beyond in 1, tq.Exponential(mean=5):
        with pytest.raises(ValueError, match="last edge, 1"):
            tq.read_histogram(path, beyond=beyond)
    with pytest.raises(ValueError, match="beyond has no effect"):
        tq.Histogram([0, 1], [1], beyond=3)


@pytest.mark.parametrize(
    ("edges", "counts", "message"),
    [
        ([1, 2], [1, 1], "one edge more"),
        ([0, 2, 2], [1, 1], "rising"),
        ([-1, 2], [1], "non-negative"),
        ([0, 1], [0], "0 buckets have a count"),
        (range(1002), [1] * 1001, "1,001 buckets"),
    ],
)
def test_bad_histograms(edges, counts, message):
    with pytest.raises(ValueError, match=message):
        tq.Histogram(edges, counts)


def test_percentiles():
    law = tq.LogNormal.from_percentiles({99: 1.2, 50: 0.08})
    np.testing.assert_allclose(law.sf([0.08, 1.2]), [0.5, 0.01])
    truth = stats.lognorm(0.7, scale=3)
    law = tq.LogNormal.from_percentiles({p: truth.ppf(p / 100) for p in (25, 90, 99.9)})
    assert (law.mu, law.sigma) == pytest.approx((np.log(3), 0.7))
    with pytest.warns(UserWarning, match="do not fit one lognormal.*p90 is 0.1 where it has 0.35"):
        tq.LogNormal.from_percentiles({50: 0.08, 90: 0.1, 99: 1.2})


@pytest.mark.parametrize(
    ("percentiles", "message"),
    [
        ({50: 1}, "two percentiles"),
        ({0.5: 1, 0.99: 2}, "in percent"),
        ({50: 80, 99: 1.2}, "in one unit"),
        ({50: 1, 100: 2}, "no percentile 100"),
        ({50: 0, 99: 2}, "positive"),
    ],
)
def test_bad_percentiles(percentiles, message):
    with pytest.raises(ValueError, match=message):
        tq.LogNormal.from_percentiles(percentiles)


FROM_SUMMARIES = [
    LAW,
    tq.Mixture([LAW, tq.Deterministic(0.01)], [0.9, 0.1]),
    tq.LogNormal.from_percentiles({50: 0.05, 99: 0.6}),
]


@pytest.mark.parametrize("law", FROM_SUMMARIES)
def test_a_far_answer_hangs_on_the_unseen_tail_and_a_near_one_does_not(law):
    queue, options = tq.Queue(tq.Exponential(rate=5), law), {"rng": 1, "rtol": 0.1}
    assert tq.wait_tail(queue, 0.1, **options).value > 0.05
    assert tq.min_servers(queue, wait=0.1, tail=0.1, **options).servers == 2
    for ask in (
        lambda: tq.wait_tail(queue, [0.1, 10], **options),
        lambda: tq.sojourn_quantile(queue, tail=1e-6, **options),
        lambda: tq.max_arrival_rate(queue, wait=8, tail=1e-4, **options),
    ):
        with pytest.warns(UserWarning, match="hangs on service times above 0.[56],"):
            ask()


@pytest.mark.parametrize("beyond", [3, stats.pareto(2.5, scale=0.5)])
def test_a_mixture_keeps_where_a_histogram_is_a_guess(beyond):
    law = tq.Histogram([0, 0.1, 0.5, np.inf], [900, 90, 10], beyond=beyond)
    mixed = pickle.loads(pickle.dumps(tq.Mixture([law, tq.Deterministic(0.01)], [0.9, 0.1])))
    with pytest.warns(UserWarning, match="hangs on service times above 1,"):
        tq.summary(tq.Queue(tq.Exponential(rate=2), mixed.scaled(2)))
    assert tq.Mixture([law, tq.Deterministic(1)], [0, 1]).known_up_to == np.inf


def test_a_histogram_in_a_queue_has_the_mean_wait_of_pollaczek_and_khinchine():
    with pytest.warns(UserWarning, match="hangs on"):
        mean = tq.summary(tq.Queue(tq.Exponential(rate=5), LAW)).mean_wait.value
    a, b = LAW.edges[:-1], LAW.edges[1:]
    square = LAW.counts @ (a * a + a * b + b * b) / 3000
    assert mean == pytest.approx(5 * square / (2 * (1 - 5 * 0.077)))


@pytest.mark.parametrize(("name", "in_seconds"), [("upper_ms", True), ("upper", False)])
def test_an_inspection_tells_whether_the_edges_have_a_unit(save, name, in_seconds):
    assert tq.inspect_file(save(f"{name},count\n100,50\n200,30\n400,5\n")).in_seconds is in_seconds
