"""Issues tailq's warnings. The filters belong to the program around it, and are never touched."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class _Notice(str):
    category: type[Warning]


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    if (messages := _collected.get()) is None:
        warnings.warn(message, category, stacklevel=_frames_to_caller())
    else:
        messages.append(notice := _Notice(message))
        notice.category = category


def warn_again(preface: str, collected: str) -> None:
    warn(preface + collected, getattr(collected, "category", UserWarning))


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Takes this thread's warnings in place of showing them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def _frames_to_caller() -> int:
    """The stack level of the user's call, so that a warning points at their line."""
    package, level = str(Path(__file__).parents[1]), 0
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level
