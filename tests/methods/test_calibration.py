"""A small run of the study in calibration/, on its quickest case for most estimators."""

import pytest

from calibration import study


@pytest.mark.parametrize(
    "name",
    [
        "Cycles, E2/E4/2, loose",
        "Cycles, M/H2/2",
        "Cycles, length over time",
        "Cycles, cycle maximum",
        "First passage, M/D/1",
        "Bounded, M/Empirical/30/30",
        "Plain, finite time",
        "Plain, mean wait",
        "Plain, processor sharing",
    ],
)
@pytest.mark.slow
def test_intervals_cover_and_are_centred(name):
    record = study(name, range(100))
    assert record.unconverged == 0
    assert record.covers(sigmas=2), record.coverage
    assert record.is_unbiased(sigmas=2), record.bias
