"""Holds NumPy's matrix products to `workers` threads.

BLAS has one setting for the whole process. So while several solves run the lowest limit holds, and
the last one to end puts the program's own setting back.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limits: list[int] = []
_own_settings: list[int] = []


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _apply() -> None:
    for library, own in zip(_libraries(), _own_settings, strict=True):
        if library.num_threads != (wanted := min([own, *_limits])):
            # Newer threadpoolctl heeds only the first thread that ever set a limit, and ignores the
            # others in silence. Here the lock and `_limits` already keep threads from fighting.
            getattr(library, "_real_set_num_threads", library.set_num_threads)(wanted)


@contextmanager
def at_most(threads: int) -> Iterator[None]:
    with _lock:
        if not _limits:
            _own_settings[:] = [library.num_threads or 1 for library in _libraries()]
        _limits.append(threads)
        _apply()
    try:
        yield
    finally:
        with _lock:
            _limits.remove(threads)
            _apply()
