import numpy as np
import pytest

from ivbench.fitting.judging.criteria import area_error, criteria


def test_criteria_of_a_constant_offset():
    found = criteria(np.arange(3.0), np.array([2.0, 1.0, 0.0]), np.array([2.1, 1.1, 0.1]))
    assert found == pytest.approx({"rms_A": 0.1, "relative": np.sqrt((0.05**2 + 0.1**2) / 2), "area": 0.2 / 2})


def test_area_error_is_the_integral_where_the_difference_changes_sign():
    rng = np.random.default_rng(0)
    volts = np.sort(rng.uniform(size=12))
    measured, difference = 1 - 1.5 * volts, rng.normal(size=12)
    fine = np.linspace(volts[0], volts[-1], 200_001)
    between, under = (np.abs(np.interp(fine, volts, y)).mean() for y in (difference, measured))
    order = rng.permutation(12)
    assert area_error(volts[order], measured[order], (measured + difference)[order]) == pytest.approx(
        between / under, rel=1e-4
    )


def test_criteria_that_divide_by_zero_are_none():
    assert criteria(np.arange(3.0), np.zeros(3), np.ones(3)) == {"rms_A": 1.0, "relative": None, "area": None}
