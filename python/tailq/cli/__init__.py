"""The `tailq` command."""

import argparse
import json
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import ConvergenceWarning
from ..model import ASSIGNMENTS, Queue
from ..options import METHODS
from ..questions.tails import wait_tail
from .laws import SYNTAX, parse_law

_OPTIONS = ("method", "rtol", "confidence", "max_seconds", "rng", "workers")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tailq", description="Rare tails of multi-server queues.")
    wait = parser.add_subparsers(dest="question", required=True).add_parser(
        "wait",
        help="how often a job waits longer than W",
        epilog=SYNTAX,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    wait.add_argument("thresholds", metavar="W", type=float, nargs="+")
    wait.add_argument("--arrival", metavar="LAW", required=True, help="time between arrivals")
    wait.add_argument(
        "--service",
        metavar="LAW",
        required=True,
        action="append",
        help="repeat for unequal servers",
    )
    wait.add_argument("--servers", type=int)
    wait.add_argument("--assignment", choices=ASSIGNMENTS, default="first")
    wait.add_argument("--method", choices=METHODS)
    for flag in ("--rtol", "--confidence", "--max-seconds"):
        wait.add_argument(flag, type=float)
    wait.add_argument("--seed", dest="rng", type=int)
    wait.add_argument("--workers", type=int)
    wait.add_argument("--json", action="store_true", help="print Estimate.to_dict()")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = _parser().parse_args(argv)
        services = [parse_law("--service", text) for text in args.service]
        queue = Queue(
            parse_law("--arrival", args.arrival),
            services if len(services) > 1 else services[0],
            args.servers,
            assignment=args.assignment,
        )
        options: Any = {name: vars(args)[name] for name in _OPTIONS if vars(args)[name] is not None}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            thresholds = args.thresholds if len(args.thresholds) > 1 else args.thresholds[0]
            estimate = wait_tail(queue, thresholds, **options)
    except (TypeError, ValueError) as error:
        print(f"tailq: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(json.dumps(estimate.to_dict(), allow_nan=False) if args.json else estimate)
    if args.json and not estimate.converged:
        print(f"tailq: not converged: {estimate.note}", file=sys.stderr)
    return 0
