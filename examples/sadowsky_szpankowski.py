"""Recomputes Table 1 and Figures 1 and 2 of Sadowsky and Szpankowski (1989).

Usage: python examples/sadowsky_szpankowski.py [FIGURE.png]

Gaps are uniform on (0, 1) and service times on (0, 0.8 c), so the load is 0.8 for every c.
docs/papers.md says where and why the printed figures differ.
"""

import sys

import numpy as np

import tailq as tq

# Jobs in a c-cycle, c-cycles in a regeneration, K_Q and K_W.
PRINTED = {
    1: (3.13, 1.00, 0.469, 0.077),
    3: (4.04, 9.27, 0.371, 0.072),
    5: (4.93, 60.19, 0.306, 0.064),
    7: (5.62, 481.0, 0.286, 0.062),
}
QUEUES = {c: tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 0.8 * c), servers=c) for c in PRINTED}


def print_table() -> None:
    rates = tq.decay(QUEUES[1])
    print(f"theta = {rates.wait_rate:.6f}, omega = {rates.length_ratio:.6f}; (printed figures)")
    print(f"c {'jobs a cycle':>18}{'cycles a regeneration':>24}{'K_Q':>18}{'K_W':>18}")
    for servers, queue in QUEUES.items():
        summary, limit = tq.summary(queue, rtol=0.003, rng=1), tq.asymptote(queue, rng=1)
        ours = (
            summary.jobs_per_cycle,
            summary.cycles_per_regeneration,
            limit.length_constant,
            limit.wait_constant,
        )
        cells = [f"{a.value:.3g} ({b:g})" for a, b in zip(ours, PRINTED[servers], strict=True)]
        print(f"{servers} {cells[0]:>18}{cells[1]:>24}{cells[2]:>18}{cells[3]:>18}")


def draw_figures(path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    lengths, waits = np.arange(1, 21), np.linspace(0, 10, 41)
    for servers, queue in QUEUES.items():
        at_least = tq.length_tail(queue, lengths - 1, rtol=0.02, rng=1)
        left.semilogy(lengths, at_least.value, ".-", label=f"c = {servers}")
        right.semilogy(waits, tq.wait_tail(queue, waits, rtol=0.02, rng=1).value)
    left.set(title="Figure 1", xlabel="n", ylabel="P(Q >= n)", xticks=lengths[::2])
    right.set(title="Figure 2", xlabel="w", ylabel="P(W > w)")
    left.legend()
    figure.savefig(path)


if __name__ == "__main__":
    print_table()
    if sys.argv[1:]:
        draw_figures(sys.argv[1])
