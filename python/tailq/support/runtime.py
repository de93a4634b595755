"""What a call into the core needs besides a model: an instruction set, cores and a random key."""

import os
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from . import checks

Key: TypeAlias = tuple[int, int, int]


def instruction_set() -> str:
    """The instruction set that simulations use: "avx512", "avx2" or "portable".

    It is the fastest that the processor has, unless the environment variable ``TAILQ_ISA`` names
    another. All give the same bits.
    """
    available = _core.instruction_sets()
    name = os.environ.get("TAILQ_ISA") or available[0]
    return checks.one_of("the environment variable TAILQ_ISA", name, available)


def cores() -> int:
    """How many this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def seed_from(rng: Any) -> int:
    """An integer that, passed as `rng`, gives the same result."""
    fix = "pass a non-negative integer, a numpy.random.Generator or None"
    if isinstance(rng, bool):
        raise TypeError(f"rng is {rng}: {fix}")
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng is {checks.shown(rng)}: {fix}") from None
    return int(generator.integers(2**53))  # JSON readers keep 53 bits


def key_from(seed: int, stream: int = 0) -> Key:
    """Keys of different streams give independent simulations."""
    words = np.random.SeedSequence(seed, spawn_key=(stream,)).generate_state(3, np.uint64)
    return int(words[0]), int(words[1]), int(words[2])
