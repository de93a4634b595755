"""Tells the user how far a simulation has come."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..support import checks

_QUIET_SECONDS = 2.0  # a bar for a shorter run would only flicker


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a `progress` callback receives, in the caller's thread. It may raise to stop the run.

    Attributes
    ----------
    fraction
        A forecast of the share done, from 0 to 1. A search runs several simulations, and each
        starts again from 0.
    jobs, seconds
        Jobs in this simulation, and time since the question was put.
    """

    fraction: float
    jobs: int
    seconds: float


ProgressOption: TypeAlias = bool | Callable[[Progress], object] | None


def checked_progress(value: Any) -> ProgressOption:
    if value is None or isinstance(value, bool) or callable(value):
        option: ProgressOption = value
        return option
    raise TypeError(f"progress is {checks.shown(value)}: pass True, False, None or a function")


class Reporter:
    def __init__(self, option: ProgressOption) -> None:
        self._option = option
        self._bar: Any = None
        self._fraction = 0.0

    def report(self, fraction: float, jobs: int, seconds: float) -> None:
        self._fraction = min(max(self._fraction, fraction), 1.0)
        if callable(self._option):
            self._option(Progress(fraction=self._fraction, jobs=jobs, seconds=seconds))
        elif sys.stderr is None or getattr(sys.stderr, "closed", False):
            return
        elif self._option or (self._option is None and seconds > _QUIET_SECONDS and _is_watched()):
            if self._bar is None:
                from tqdm.auto import tqdm

                layout = "tailq {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
                self._bar = tqdm(total=1.0, leave=False, bar_format=layout, miniters=0)
            self._bar.set_postfix_str(f"{jobs:.2g} jobs", refresh=False)
            self._bar.n = self._fraction
            self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except (AttributeError, OSError, ValueError):  # a program has put its logger there
        return False
