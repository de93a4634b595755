"""What every kernel of the core promises. The sanitizers run these too."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

import tailq as tq
from models import KERNEL_NAMES, KERNELS, numbers
from tailq import _core


def ask(kernel, **options):
    return numbers(KERNELS[kernel](rng=2, rtol=0.3, **options))


@cache
def alone(kernel):
    return ask(kernel, workers=1)


@pytest.mark.slow
def test_calls_from_several_threads_do_not_disturb_each_other():
    twice = sorted([*KERNELS, *KERNELS])
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(lambda kernel: ask(kernel, workers=3), twice))
    assert together == list(map(alone, twice))


@pytest.mark.parametrize("kernel", KERNEL_NAMES)
def test_every_instruction_set_gives_the_same_bits(kernel, monkeypatch):
    expected = alone(kernel)
    assert expected["converged"]
    for name in set(_core.instruction_sets()) - {tq.instruction_set()}:
        monkeypatch.setenv("TAILQ_ISA", name)
        assert ask(kernel) == expected


@pytest.mark.parametrize("kernel", KERNEL_NAMES)
def test_every_kernel_stops_when_time_is_up(kernel):
    with pytest.warns(tq.ConvergenceWarning):
        assert not KERNELS[kernel](rng=2, rtol=1e-9, max_seconds=0.1).converged
