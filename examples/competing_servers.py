"""When does it pay to let servers compete for each job, rather than work side by side?

Competition keeps all servers busy with one job, but that job takes the shortest of their times. It
wins where very short times are common, and where very long ones block a pooled server.
"""

import tailq as tq

SERVERS, ARRIVALS = 3, tq.Exponential(rate=1.4)
LAWS = {
    "Weibull, shape 0.5": tq.Weibull(0.5, mean=1),
    "Lomax, shape 2.5": tq.Lomax(2.5, mean=1),
    "exponential": tq.Exponential(mean=1),
    "Weibull, shape 2": tq.Weibull(2, mean=1),
}


def main() -> None:
    print(f"{'service, mean 1':<20}{'K_3':>6}{'K_m grows as':>14}   P(wait > 5): pooled, competing")
    for name, law in LAWS.items():
        queue = tq.Queue(ARRIVALS, law, SERVERS)
        result = tq.competition(queue)
        pooled, competing = (
            tq.wait_tail(rival, 5, rtol=0.15, rng=1).value for rival in (queue, tq.compete(queue))
        )
        growth = f"m^{result.growth_exponent:g}"
        print(
            f"{name:<20}{result.capacity_ratio:6.2f}{growth:>14}   {pooled:19.1e}, {competing:.1e}"
        )
    print("\nK_m is the pooled capacity over the competing one: below 1, competition carries more.")


if __name__ == "__main__":
    main()
