"""Puts random questions to every method that offers to answer, and compares what they say.

A plain queue is also asked about in one of its disguises.

Run from tests/: python -m calibration.cross_check FIRST LAST. Ranges of seeds add up.
"""

import argparse
import signal
import time
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from unittest import mock

import numpy as np

import tailq as tq
from tailq.methods import choice
from tailq.query.station import Station

from . import random_questions
from .disguises import disguises

RTOL, SECONDS, GRACE = 0.05, 5.0, 1.0
_FAR = 4.5  # standard errors, which chance exceeds once in 150,000 pairs
_ROUNDING = 1e-5
_HANG = 120  # seconds for all methods together
_COLUMNS = ("asked", "converged", "compared", "wrong", "late", "crashed")
_PLAIN_REACH = 1e-5  # below it a plain run can only run out of time


@dataclass
class Trial:
    """`answers` has one for each method, and first that of the method that a user would get."""

    ask: object
    answers: dict = field(default_factory=dict)
    seconds: dict = field(default_factory=dict)

    @property
    def converged(self):
        return next(iter(self.answers.values())).converged

    def faults(self):
        """Of the answers that claim to be right."""
        sure = {name: each for name, each in self.answers.items() if each.converged}
        found = [
            f"{a} and {b} disagree" for a, b in combinations(sure, 2) if _differ(sure[a], sure[b])
        ]
        least = _lower_bound(self.ask)
        for name, each in sure.items():
            if not 0 <= each.low <= each.value <= each.high <= 1:
                found.append(f"{name} has no proper interval")
            if each.value * (1 + _ROUNDING) + _FAR * each.standard_error < least:
                found.append(f"{name} is below the bound {least:.4g}")
        return found


def _differ(a, b):
    noise = _FAR * np.hypot(a.standard_error, b.standard_error)
    return abs(a.value - b.value) > noise + _ROUNDING * max(a.value, b.value)


def _lower_bound(ask):
    """A job that is served stays for its own service."""
    station = Station(ask.args[0], ask.keywords.get("job_class"))
    is_plain = not (station.patience or station.service_sizes or station.chain)
    if ask.func is tq.sojourn_tail and is_plain:
        return min(law.sf(ask.args[1]) for law in station.own_laws)
    return 0.0


@contextmanager
def _choosing(name, offered):
    """The method of that name, where it offers. `offered` gets all that do, the chosen first."""
    choose = choice.choose

    def chosen(methods, query, settings):
        usual, made = (
            choose(methods, query, settings),
            list(choice.offers(methods, query, settings)),
        )
        if not offered:
            offered.update({method.name: method.family for method, _ in [usual, *made]})
        return next((pair for pair in made if pair[0].name == name), usual)

    with mock.patch.object(choice, "choose", chosen):
        yield


def trial(seed, rtol=RTOL, seconds=SECONDS, compares=True):
    """None if the model or the question is one that tailq says it does not take."""
    rng, offered = np.random.default_rng(seed), {}

    def timed(name, ask, **options):
        started = time.perf_counter()
        answer = ask(rng=seed * 100 + len(found.answers), workers=1, **options)
        name = name or next(iter(offered), "unplanned")
        found.answers[name], found.seconds[name] = answer, time.perf_counter() - started
        return answer

    def run(name):
        with _choosing(name, offered):
            return timed(name, found.ask, rtol=rtol, max_seconds=seconds)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("ignore", tq.ConvergenceWarning)
        try:
            found = Trial(random_questions.question(rng, random_questions.model(rng)))
            first = run(None)
        except ValueError as error:
            if isinstance(error, tq.MethodError | tq.UnstableQueueError) or "not supported" in str(
                error
            ):
                return None
            raise
        if not compares:
            return found
        rivals = [] if "certain" in offered.values() else list(offered.items())[1:]
        for name, family in rivals:
            if family != "plain" or first.value > _PLAIN_REACH:
                with suppress(tq.MethodError):  # an exact solver may find the model too large
                    run(name)
        if first.converged and (others := disguises(found.ask)):
            name = list(others)[seed % len(others)]
            with suppress(tq.MethodError):
                timed(name, others[name], rtol=2 * rtol, max_seconds=seconds / 2, method="rare")
    return found


def _give_up(*_):
    raise TimeoutError(f"no end after {_HANG} s")


def verdict(seed, compares):
    """The method that a user gets, what to count for it, and what to say."""
    signal.signal(signal.SIGALRM, _give_up)
    signal.alarm(_HANG)
    try:
        found = trial(seed, compares=compares)
    except Exception as error:
        return "crashed", {"asked": True, "crashed": True}, f"{seed} crashed: {error!r}\n"
    finally:
        signal.alarm(0)
    if found is None:
        return "", {}, ""
    faults, ask = found.faults(), found.ask
    late = [f"{n} took {s:.1f} s" for n, s in found.seconds.items() if s > SECONDS + GRACE]
    counts = {"asked": True, "converged": found.converged, "wrong": faults, "late": late}
    counts["compared"] = sum(each.converged for each in found.answers.values()) > 1
    lines = []
    if remarks := faults + late + ["not converged"] * (not found.converged):
        lines = [f"{seed} {'; '.join(remarks)}: {ask.func.__name__}{ask.args} {ask.keywords}"]
        lines += [f"    {name}: {each}" for name, each in found.answers.items()]
    return next(iter(found.answers)), counts, "".join(f"{line}\n" for line in lines)


def main():
    parser = argparse.ArgumentParser(prog="python -m calibration.cross_check", description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--processes", type=int, default=1, help="each needs a core of its own")
    parser.add_argument("--alone", action="store_true", help="run only the method that a user gets")
    args, by_method = parser.parse_args(), defaultdict(Counter)
    with ProcessPoolExecutor(args.processes) as pool:
        judge = partial(verdict, compares=not args.alone)
        for method, counts, remarks in pool.map(judge, range(args.first, args.last)):
            print(remarks, end="", flush=True)
            for row in (method, "All") if counts else ():
                by_method[row].update(name for name, holds in counts.items() if holds)
    print(f"| Method | {' | '.join(_COLUMNS)} |\n|---|{'--:|' * len(_COLUMNS)}")
    for method, counts in sorted(by_method.items(), key=lambda row: -row[1]["asked"]):
        print(f"| {method} | {' | '.join(str(counts[name]) for name in _COLUMNS)} |")
    raise SystemExit(any(by_method["All"][name] for name in ("wrong", "late", "crashed")))


if __name__ == "__main__":
    main()
