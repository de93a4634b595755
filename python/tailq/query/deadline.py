"""The one clock, and the way for slow work to notice that `max_seconds` has run out."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .. import _core


class Clock:
    """Tests put one in its place that counts work, so that no verdict hangs on speed."""

    def now(self) -> float:
        return time.perf_counter()

    def stop_after(self, seconds: float) -> _core.Stop:
        """The same deadline, for a kernel."""
        return _core.Stop(seconds)


clock = Clock()
_end: ContextVar[float] = ContextVar("end", default=math.inf)


class OutOfTimeError(Exception):
    pass


@contextmanager
def within(seconds: float) -> Iterator[None]:
    token = _end.set(clock.now() + seconds)
    try:
        yield
    finally:
        _end.reset(token)


def check() -> None:
    if clock.now() > _end.get():
        raise OutOfTimeError


def stop() -> _core.Stop:
    """The same deadline, for the core."""
    return clock.stop_after(max(_end.get() - clock.now(), 0.0))
