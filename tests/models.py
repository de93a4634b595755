"""Laws and queues that several test files use."""

import tailq as tq

H2 = tq.HyperExponential([0.8, 0.2], rates=[2.0, 1 / 3])
LOOPING = tq.PhaseType([0.7, 0.3, 0], [[-4, 2, 1], [1, -3, 1], [0.5, 0, -2]])
UNEQUAL = [tq.Erlang(3, mean=1), H2, tq.Exponential(rate=2)]
PAPER = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)


def mmc(rate, servers=1, **options):
    return tq.Queue(tq.Exponential(rate=rate), tq.Exponential(rate=1), servers, **options)
