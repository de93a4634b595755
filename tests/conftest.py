import pytest

from tailq import _core
from tailq.methods import registry
from tailq.query import deadline, options

options.DEFAULT_MAX_SECONDS = 900  # of work: the long plain runs need more than a user gets


class WorkClock(deadline.Clock):
    """Time passes only with work, about as fast as in a scalar kernel."""

    LOOK = 1e-3  # for a block, and for each 65,536 numbers that it draws
    CHECK = 1e-5  # for each reading in Python, which slow loops take once a turn

    def __init__(self):
        self._checks, self._stops = 0, []

    def now(self):
        self._checks += 1
        return self._checks * self.CHECK + sum(stop.elapsed() for stop in self._stops)

    def stop_after(self, seconds):
        self._stops.append(stop := _core.Stop(seconds, tick=self.LOOK))
        return stop


def pytest_runtest_setup():
    """No verdict may hang on the machine's speed, so `max_seconds` is a budget of work."""
    deadline.clock = WorkClock()


@pytest.fixture
def only(monkeypatch):
    """only(name) leaves that method no rival in its family."""

    def keep(name):
        (kept,) = (method for method in registry.METHODS if method.name == name)
        others = [method for method in registry.METHODS if method.family != kept.family]
        monkeypatch.setattr(registry, "METHODS", [*others, kept])

    return keep
