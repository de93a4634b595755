"""Lets slow preparation, deep inside an estimator, notice that `max_seconds` has run out."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .options import Settings

_settings: ContextVar[Settings | None] = ContextVar("settings", default=None)


class OutOfTimeError(Exception):
    pass


@contextmanager
def watching(settings: Settings) -> Iterator[None]:
    token = _settings.set(settings)
    try:
        yield
    finally:
        _settings.reset(token)


def check() -> None:
    settings = _settings.get()
    if settings is not None and settings.seconds_left < 0:
        raise OutOfTimeError
