"""CPU time to +-5% on fleets, planning included, in units of the paper's algorithm.

The unit is the time that paper_algorithm.cpp needs for U(0,1)/U(0,2.4)/3 at w=18 and +-1%.
"""

import resource
import statistics

import numpy as np
from measure import cpu_seconds
from rare_event import compiled_paper, paper_run

import tailq as tq

LAWS = {
    "lognormal, sd 0.5": lambda: tq.LogNormal(mean=1, sd=0.5),
    "lognormal, sd 1.5": lambda: tq.LogNormal(mean=1, sd=1.5),
    "Weibull(0.7)": lambda: tq.Weibull(0.7, mean=1),
    "Lomax(3.5)": lambda: tq.Lomax(3.5, mean=1),
    "gamma(2.5)": lambda: tq.Gamma(2.5, mean=1),
    "two values": lambda: tq.Empirical([0.5, 10.5], [0.95, 0.05]),
}
# The law, the servers, the load, and a wait whose tail is from 1e-7 to 1e-10.
FLEETS = [
    ("lognormal, sd 0.5", 8, 0.6, 3.2),
    ("lognormal, sd 0.5", 32, 0.6, 0.64),
    ("lognormal, sd 0.5", 128, 0.7, 0.15),
    ("lognormal, sd 1.5", 32, 0.6, 1.7),
    ("lognormal, sd 1.5", 32, 0.85, 5.8),
    ("lognormal, sd 1.5", 128, 0.9, 2.1),
    ("lognormal, sd 1.5", 512, 0.85, 0.21),
    ("Weibull(0.7)", 128, 0.7, 0.37),
    ("Weibull(0.7)", 512, 0.85, 0.2),
    ("Lomax(3.5)", 8, 0.6, 8.6),
    ("Lomax(3.5)", 128, 0.7, 0.39),
    ("gamma(2.5)", 32, 0.6, 0.72),
    ("gamma(2.5)", 512, 0.85, 0.09),
    ("two values", 8, 0.6, 15),
    ("two values", 32, 0.6, 3),
]
OPTIONS: tq.Options = {"rtol": 0.05, "workers": 1, "rng": 1}


def fleet(law: str, servers: int, load: float) -> tq.Queue:
    return tq.Queue(tq.Exponential(rate=load * servers), LAWS[law](), servers)


def units(unit: float, label: str, queue: tq.Queue, wait: float) -> float:
    seconds, estimate = cpu_seconds(lambda: tq.wait_tail(queue, wait, **OPTIONS))
    remark = "" if estimate.converged else "  not converged"
    print(f"{label:<48}{estimate.value:9.1e}{seconds / unit:8.3f} units{remark}", flush=True)
    return seconds / unit


def main() -> None:
    with compiled_paper() as program:
        unit = paper_run(program, 18)[0]
    print(f"The unit is {unit:.2f} s")
    tq.wait_tail(fleet("gamma(2.5)", 20, 0.3), 0, rtol=0.5)  # loads SciPy
    costs = [
        units(unit, f"{law}, {servers} servers at {load}", fleet(law, servers, load), wait)
        for law, servers, load, wait in FLEETS
    ]
    print(f"Geometric mean {statistics.geometric_mean(costs):.3f}, most {max(costs):.2f}\n")

    for servers in (20, 200, 2000):  # six standard deviations of spare servers
        load = float(np.roots([1, 6 / servers**0.5, -1]).max() ** 2)
        units(unit, f"All of {servers} servers busy", fleet("lognormal, sd 1.5", servers, load), 0)
    for wait in (0.3, 1.5, 3.5):
        units(unit, f"128 servers at 0.7, wait {wait}", fleet("lognormal, sd 1.5", 128, 0.7), wait)

    demand = tq.Queue(tq.Exponential(rate=420), LAWS["lognormal, sd 1.5"]())
    seconds, plan = cpu_seconds(
        lambda: tq.min_servers(demand, wait=0.2, tail=1e-9, workers=1, rng=1)
    )
    print(f"min_servers finds {plan.servers} in {seconds / unit:.2f} units")
    print(f"Peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main()
