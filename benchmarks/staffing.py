"""Staffing plans, exact abandonment, and rare events with patience and schedules, on one core.

The unit is that of fleets.py.
"""

import resource
from functools import partial

import numpy as np
from measure import cpu_seconds
from rare_event import compiled_paper, paper_run

import tailq as tq

HANDLE_TIME, PEAK_LOAD = 300, 188
TALK, SKEWED_TALK = tq.Exponential(mean=HANDLE_TIME), tq.LogNormal(mean=HANDLE_TIME, sd=HANDLE_TIME)
PATIENCE = tq.Exponential(mean=240)
OPTIONS: tq.Options = {"workers": 1, "rng": 1}


def calls(days: int, interval: float) -> tq.PoissonArrivals:
    """Two peaks a day, and a quiet weekend."""
    hours = np.arange(0, 24 * days, interval / 3600)
    peaks = sum(h * np.exp(-(((hours % 24 - at) / 2.5) ** 2)) for at, h in [(10.5, 1), (15.5, 0.8)])
    shape = (0.03 + peaks) * np.where(hours < 120, 1, 0.5)
    return tq.PoissonArrivals(tq.Schedule(shape / shape.max() * PEAK_LOAD / HANDLE_TIME, interval))


DAY, WEEK = calls(1, 1800), calls(7, 900)
PLANS = {
    "A day, exponential": tq.Queue(DAY, TALK),
    "A day, with patience": tq.Queue(DAY, TALK, patience=PATIENCE),
    "A day, lognormal": tq.Queue(DAY, SKEWED_TALK),
    "A day, lognormal with patience": tq.Queue(DAY, SKEWED_TALK, patience=PATIENCE),
    "A week, exponential": tq.Queue(WEEK, TALK),
    "A week, with patience": tq.Queue(WEEK, TALK, patience=PATIENCE),
}

_SKEWED = tq.LogNormal(mean=1, sd=1.5)
_FLEET = partial(tq.Queue, tq.Exponential(rate=90), _SKEWED, 128)
_SMALL = tq.Queue(tq.Exponential(rate=5), tq.Gamma(2, mean=1), 8, patience=tq.Deterministic(4))
_OVERLOADED = tq.Queue(tq.Exponential(rate=36), _SKEWED, 30, patience=tq.Uniform(0, 4))
_RATES = tq.PoissonArrivals(tq.Schedule([30, 70, 100, 45], 8))
_SHIFTS = tq.Queue(_RATES, _SKEWED, tq.Schedule([70, 115, 145, 105], 8))
RARE = {
    "Timeouts, 128 servers": partial(
        tq.abandon_probability, _FLEET(patience=tq.Deterministic(0.3))
    ),
    "Timeouts, 8 servers": partial(tq.abandon_probability, _SMALL),
    "Served waits, overloaded": partial(tq.wait_tail, _OVERLOADED, 3, kind="served"),
    "Waits in one shift": partial(tq.wait_tail, _SHIFTS, 0.15, during=(16, 24)),
    "Waits in all four shifts": partial(tq.wait_tail, _SHIFTS, 0.3),
    "Timeouts in all four shifts": partial(
        tq.abandon_probability, _SHIFTS.replace(patience=tq.Deterministic(0.3))
    ),
}


def main() -> None:
    tq.staffing(tq.Queue(calls(1, 43_200), TALK), wait=20, tail=0.2)  # loads SciPy
    for label, queue in PLANS.items():
        seconds, plan = cpu_seconds(partial(tq.staffing, queue, wait=20, tail=0.2, **OPTIONS))
        remark = "" if plan.converged else "  not converged"
        print(f"{label:<34}{seconds:6.1f} s, peak {max(plan.servers)}{remark}", flush=True)
    print(f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB\n")

    for law in tq.Exponential(mean=2), tq.Deterministic(0.1), tq.LogNormal(mean=1, sd=1):
        queue = tq.Queue(tq.Exponential(rate=9900), tq.Exponential(mean=1), 10_000, patience=law)
        seconds, _ = cpu_seconds(partial(tq.abandon_probability, queue))
        print(f"10,000 servers, {type(law).__name__:<18}{1e3 * seconds:6.1f} ms")

    with compiled_paper() as program:
        unit = paper_run(program, 18)[0]
    print(f"\nThe unit is {unit:.2f} s")
    for label, ask in RARE.items():
        seconds, estimate = cpu_seconds(partial(ask, rtol=0.05, **OPTIONS))
        remark = "" if estimate.converged else "  not converged"
        print(f"{label:<34}{estimate.value:9.1e}{seconds / unit:7.2f} units{remark}", flush=True)


if __name__ == "__main__":
    main()
