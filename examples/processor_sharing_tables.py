"""Recomputes Tables 1 and 2 of the processor-sharing paper: P(sojourn > x) in M/M/1."""

import tailq as tq

TIMES = [20, 40, 60, 80, 100, 120]
PRINTED = {
    0.8: [4.3e-2, 7.9e-3, 2.0e-3, 6.0e-4, 2.2e-4, 7.2e-5],
    0.3: [8.3e-5, 1.2e-7, 3.8e-10, 1.5e-12, 7.6e-15, 4.9e-17],
}


def main() -> None:
    for number, (load, printed) in enumerate(PRINTED.items(), start=1):
        queue = tq.Queue(tq.Exponential(rate=load), tq.Exponential(rate=1), discipline="ps")
        exact = tq.sojourn_tail(queue, TIMES, method="exact")
        columns = {
            "x": TIMES,
            "printed": printed,
            "simulated": tq.sojourn_tail(queue, TIMES, method="rare", rtol=0.05, rng=1).value,
            "exact": exact.value,
            "(1.1)": tq.sojourn_tail(queue, TIMES, method="asymptotic").value,
            "(5.5)": tq.sojourn_heavy_traffic(queue, TIMES).value,
            "bound": tq.sojourn_bound(queue, TIMES).value,
            "-log(P)/x": -exact.log_value / TIMES,
        }
        print(f"\nTable {number}: load {load}, decay rate {tq.decay(queue).sojourn_rate:.3g}")
        print("".join(f"{name:>11}" for name in columns))
        for row in zip(*columns.values(), strict=True):
            print("".join(f"{value:11.3g}" for value in row))
    print("\nThe paper's column (1.1) is the load times ours, and is not cut off at 1.")


if __name__ == "__main__":
    main()
