"""How often does a request to an LLM service wait more than 30 s?

Usage: python examples/llm_trace.py TRACE.csv

The trace has the columns TIMESTAMP and GeneratedTokens, as AzureLLMInferenceTrace_conv.csv of the
Azure Public Dataset does (CC BY 4.0; Patel et al., "Splitwise", ISCA 2024). It holds no durations,
so each generated token is taken to cost a fixed time.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

import tailq as tq


def read_trace(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Seconds since the first request, and the tokens generated for each."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    stamps = np.array([row["TIMESTAMP"] for row in rows], dtype="datetime64[ns]")
    tokens = np.array([row["GeneratedTokens"] for row in rows], dtype=float)
    return (stamps - stamps[0]) / np.timedelta64(1, "s"), tokens


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trace", type=Path)
    parser.add_argument("--seconds-per-token", type=float, default=0.03)
    parser.add_argument("--servers", type=int, default=40)
    args = parser.parse_args()

    arrivals, tokens = read_trace(args.trace)
    services = tokens * args.seconds_per_token
    queue = tq.Queue(tq.Empirical(np.diff(arrivals)), tq.Empirical(services), args.servers)
    print(
        f"{arrivals.size:,} requests, {args.servers} servers, utilization {queue.utilization:.3f}"
    )
    print(f"Instruction set: {tq.instruction_set()}\n")
    print(tq.wait_tail(queue, 30, rtol=0.02, max_seconds=10))

    modelled = tq.wait_tail(queue, 4, rtol=0.02, max_seconds=10).value
    replayed = np.mean(tq.replay(arrivals, services, args.servers).waits > 4)
    print(f"\nP(wait > 4 s): {modelled:.3f} in the model, {replayed:.3f} in the replayed trace.")
    print(
        "The model draws every gap and service time independently. Real arrivals are not\n"
        "independent: they come in bursts and busy spells, which build queues that shuffled\n"
        "gaps do not. Where the two figures differ, the model's deep tail is off too."
    )


if __name__ == "__main__":
    main()
