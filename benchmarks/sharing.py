"""All of Table 2 of the processor-sharing paper, to 5%, on one core."""

from measure import best_of_turns, cpu_seconds

import tailq as tq

QUEUE = tq.Queue(tq.Exponential(rate=0.3), tq.Exponential(rate=1), discipline="ps")
TIMES = [20, 40, 60, 80, 100, 120]


def table() -> None:
    for time in TIMES:
        estimate = tq.sojourn_tail(QUEUE, time, method="rare", rtol=0.05, workers=1, rng=1)
        exact = tq.sojourn_tail(QUEUE, time, method="exact").value
        if not estimate.converged or abs(estimate.value - exact) > 4 * estimate.standard_error:
            raise SystemExit(f"{estimate} misses the exact value {exact}")


def main() -> None:
    (seconds,) = best_of_turns(lambda: cpu_seconds(table)[0])
    print(f"processor sharing, Table 2 down to 4.3e-17: {seconds:.2f} s")


if __name__ == "__main__":
    main()
