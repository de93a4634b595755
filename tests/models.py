"""Laws and queues that several test files use."""

from functools import cache

import tailq as tq
from truth.chain import Chain

H2 = tq.HyperExponential([0.8, 0.2], rates=[2.0, 1 / 3])
LOOPING = tq.PhaseType([0.7, 0.3, 0], [[-4, 2, 1], [1, -3, 1], [0.5, 0, -2]])
UNEQUAL = [tq.Erlang(3, mean=1), H2, tq.Exponential(rate=2)]
BURSTS = tq.MarkovArrivals([[-2.9, 0.1], [0.3, -1.0]], [[2.5, 0.3], [0.0, 0.7]])
PAPER = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)

# Small enough for truth.chain.
CHAINS = {
    "equal": tq.Queue(tq.Erlang(2, mean=0.4), LOOPING, 3),
    "bursty": tq.Queue(tq.HyperExponential([0.9, 0.1], means=[0.5, 6]), tq.Erlang(4, mean=1), 2),
    "low load": tq.Queue(tq.Exponential(rate=0.7), H2, 2),
    "one server": tq.Queue(tq.Erlang(3, mean=2), H2),
    **{
        rule: tq.Queue(tq.Erlang(2, mean=0.4), UNEQUAL, assignment=rule)
        for rule in ("first", "fastest", "random")
    },
}


@cache
def chain(name):
    return Chain(CHAINS[name], 250)


def mmc(rate, servers=1, **options):
    return tq.Queue(tq.Exponential(rate=rate), tq.Exponential(rate=1), servers, **options)
