"""How often does a request to an LLM service wait more than 30 s, and can the answer be trusted?

Usage: python examples/llm_trace.py TRACE.csv

The trace has the columns TIMESTAMP and GeneratedTokens, as AzureLLMInferenceTrace_conv.csv of the
Azure Public Dataset does (CC BY 4.0; Patel et al., "Splitwise", ISCA 2024). It holds no durations,
so each generated token is taken to cost a fixed time.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import tailq as tq

SEEN_WAIT = 4  # seconds: short enough for the trace to show how often it is exceeded


def show_sizing(queue: tq.Queue, arrivals: np.ndarray, services: np.ndarray, seed: int) -> None:
    started = time.perf_counter()
    plan = tq.min_servers(queue, wait=10, tail=1e-9, rng=seed)
    print(f"\nIn the independent model ({time.perf_counter() - started:.1f} s):\n{plan}")
    longest = tq.replay(arrivals, services, plan.servers).waits.max()
    print(f"With {plan.servers} servers the longest wait in the replayed trace is {longest:.1f} s.")


def show_fits(
    queue: tq.Queue, arrivals: np.ndarray, services: np.ndarray, states: list[int], seed: int
) -> None:
    print(f"\nP(wait > {SEEN_WAIT} s) with fitted arrivals and independent service times:")
    for count in states:
        fitted = tq.fit_markov_arrivals(arrivals, count)
        tail = tq.wait_tail(queue.replace(arrival=fitted), SEEN_WAIT, rtol=0.05, rng=seed)
        rates = ", ".join(f"{rate:.1f}" for rate in fitted.d1.diagonal())
        print(f"  states={count}: {tail.value:.3f} ({tail.low:.3f} to {tail.high:.3f}); {rates} /s")

    # No model of the arrivals alone can be more faithful than the recorded arrivals themselves.
    rng = np.random.default_rng(seed)
    shuffles = (tq.replay(arrivals, rng.permutation(services), queue.servers) for _ in range(100))
    share = np.mean([np.mean(replay.waits > SEEN_WAIT) for replay in shuffles])
    print(f"  the recorded arrivals, with shuffled service times: {share:.3f}")
    parts = zip(np.array_split(np.diff(arrivals), 10), np.array_split(services, 10), strict=True)
    rates, means = np.transpose([(1 / gaps.mean(), times.mean()) for gaps, times in parts])
    print("\nIn each tenth of the trace:")
    for name, row in (("arrivals /s", rates), ("mean service", means), ("load", rates * means)):
        print(f"  {name:<12}" + "".join(f"{value:6.1f}" for value in row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trace", type=Path)
    parser.add_argument("--seconds-per-token", type=float, default=0.03)
    parser.add_argument("--servers", type=int, default=40)
    parser.add_argument("--states", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    arrivals, tokens = tq.read_trace(args.trace, "TIMESTAMP", "GeneratedTokens")
    services = tokens * args.seconds_per_token
    queue = tq.Queue(tq.Empirical(np.diff(arrivals)), tq.Empirical(services), args.servers)
    print(
        f"{arrivals.size:,} requests, {args.servers} servers, utilization {queue.utilization:.3f}"
    )
    print(f"Instruction set: {tq.instruction_set()}\n")
    print(tq.wait_tail(queue, 30, rtol=0.02, max_seconds=10, rng=args.seed))

    modelled = tq.wait_tail(queue, SEEN_WAIT, rtol=0.02, max_seconds=10, rng=args.seed).value
    replayed = np.mean(tq.replay(arrivals, services, args.servers).waits > SEEN_WAIT)
    print(
        f"\nP(wait > {SEEN_WAIT} s): {modelled:.3f} in the model, {replayed:.3f} in the replayed "
        "trace.\nThe model draws every gap and service time independently. A real load has busy\n"
        "spells, which build queues that shuffled times do not. Where the two figures differ,\n"
        "the model's deep tail is off too.\n"
    )
    started = time.perf_counter()
    print(tq.check_trace(arrivals, services, args.servers, wait=[SEEN_WAIT, 30], rng=args.seed))
    print(f"(checked in {time.perf_counter() - started:.1f} s)")
    show_sizing(queue, arrivals, services, args.seed)
    show_fits(queue, arrivals, services, args.states, args.seed)


if __name__ == "__main__":
    main()
