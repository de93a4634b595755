"""Draws the sojourn-time tails of every discipline for one workload.

Usage: python examples/disciplines.py FIGURE.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import tailq as tq

QUEUE = tq.Queue(tq.Exponential(rate=0.5), tq.HyperExponential([0.8, 0.2], means=[0.5, 3]))
DISCIPLINES = ["fifo", "ps", "lifo", "lifo-preemptive", "random", "srpt", "fb"]


def main(path: str) -> None:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes, times = figure.subplots(), np.linspace(0, 200, 21)
    for discipline in DISCIPLINES:
        tail = tq.sojourn_tail(QUEUE.replace(discipline=discipline), times, rtol=0.15, rng=1)
        tq.plot_tail(tail, ax=axes, label=discipline)
    axes.set_title("With light tails, first in, first out is best far out")
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", help="where to save it")
    main(parser.parse_args().figure)
