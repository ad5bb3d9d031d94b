"""Small versions of benchmarks/phang_chan.py."""

import numpy as np
import pytest

from benchmarks import phang_chan as paper
from ivbench import fit


@pytest.mark.parametrize("source", [paper.from_table_1, paper.from_a_curve])
@pytest.mark.parametrize(("cell", "method"), paper.PRINTED)
def test_phang_s_table_1(cell, method, source):
    found, printed = source(cell, method), paper.PRINTED[cell, method]
    # The table prints Isc for the grey cell's closed-form I_L, which is 0.3 % less.
    for name, tolerance in zip(paper.ONE_DIODE, (4e-3, 3e-3, 1e-3, 1e-3, 1e-3), strict=True):
        assert getattr(found, name) == pytest.approx(getattr(printed, name), rel=tolerance), name


@pytest.mark.parametrize(("noise", "tolerance"), [(0.0, 1e-5), (1e-4, 0.03)])
def test_aptiv_fits_its_defective_cell(noise, tolerance):
    result = fit(paper.defective_curve(np.random.default_rng(0), noise), "two-diode", "aptiv")
    assert result.converged
    assert max(paper.rms_errors(paper.DEFECTIVE, [result]).values()) < tolerance
    assert [result.extras["a3"], result.extras["b3"]] == pytest.approx([1, 1], abs=tolerance)


@pytest.mark.parametrize(("label", "spacing"), [("dark", "voltage"), ("1 A", "current"), ("0.1 A", "voltage")])
def test_chi2_reaches_the_cramer_rao_bounds(label, spacing):
    cell = paper.CELLS[label]
    errors = paper.rms_errors(cell, paper.noisy_fits(cell, spacing, "chi2", 250))
    assert errors == pytest.approx(paper.cramer_rao(cell, paper.voltages(cell, spacing)), rel=0.15)


@pytest.mark.parametrize("label", ["dark", "1 A"])
def test_area_beats_relative_on_twelve_bit_data(label):
    cell = paper.CELLS[label]
    area, relative = (paper.rms_errors(cell, paper.noisy_fits(cell, "voltage", m, 15)) for m in ("area", "relative"))
    assert all(area[name] < min(relative[name] / 2, 0.04 if name == "R_sh" else 0.015) for name in area)


@pytest.mark.parametrize("method", paper.METHODS)
def test_five_digit_data_is_easy(method):
    cell = paper.CELLS["1 A"]
    result = fit(paper.five_digits(cell, paper.voltages(cell, "voltage")), "two-diode", method)
    assert max(paper.rms_errors(cell, [result]).values()) < 2e-3


def test_r_s_is_called_poor_in_low_light_only():
    for label, poor in (("0.1 A", True), ("1 A", False)):
        results = paper.noisy_fits(paper.CELLS[label], "voltage", "chi2", 10)
        assert [paper.calls_it_poor(result, "R_s") for result in results] == [poor] * 10
