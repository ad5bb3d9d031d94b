"""Cases small enough to work out on paper."""

import math

import numpy as np
import pytest

from ivbench.analysis.screening.consistency import (
    Spread,
    cell_frequency,
    deviation_about,
    figure_of_merit,
    parameter_spreads,
    sensitivities,
)
from ivbench.analysis.screening.mean_cell import area_deviations
from ivbench.curve import Curve
from ivbench.physics.diode import Diode


def test_sensitivity_is_the_change_of_the_objective_over_the_largest():
    # Steps of 10 % are 0.2 in I_L, 0.05 in R_s and 10 in R_sh. They raise the objective by 0.04, 0.01 and 0.
    def objective(diode):
        return 7 + (diode.I_L - 2) ** 2 + 4 * (diode.R_s - 0.5) ** 2

    found = sensitivities(objective, Diode(2.0, 1e-9, R_s=0.5, R_sh=100.0), ["I_L", "R_s", "R_sh"], step=0.1)
    assert found == pytest.approx({"I_L": 1.0, "R_s": 0.25, "R_sh": 0.0})


def test_deviation_is_about_the_mean_cell_with_n_minus_one():
    # About 3, not about their mean of 4: (4 + 1 + 0 + 1 + 49)/4.
    assert deviation_about(np.array([1.0, 2, 3, 4, 10]), 3.0) == pytest.approx(math.sqrt(55 / 4))


@pytest.mark.parametrize(("deviations", "cells"), [(0.25, 1), (0.5, 3), (1.0, 4), (2.0, 5)])
def test_cell_frequency_counts_the_cells_within_so_many_deviations(deviations, cells):
    # The distances are 2, 1, 0, 1 and 7, and the deviation is 3.71.
    assert cell_frequency(np.array([1.0, 2, 3, 4, 10]), 3.0, deviations) == cells


def test_identical_cells_all_count_and_an_infinite_shunt_never_does():
    assert cell_frequency(np.full(4, 2.0), 2.0) == 4
    assert cell_frequency(np.array([9.0, 10, 12, np.inf]), 10.0) == 2


def test_figure_of_merit_weights_each_frequency_by_its_sensitivity():
    spreads = {name: Spread(0, 0, 0, 0, ps, {1.0: cf}) for name, ps, cf in (("I_L", 1.0, 4), ("R_s", 0.25, 2))}
    assert figure_of_merit(spreads) == 4.5


def test_all_three_on_cells_that_are_a_source_and_a_shunt():
    # I = 2 − V/1 Ω from 0 to 1 V. A step of 1 % in I_L moves the area by 0.02; in R_sh, by about 0.01/2.
    volts = np.linspace(0, 1, 11)
    mean = Diode(2.0, 1e-60, R_sh=1.0)
    cells = [Diode(I_L, 1e-60, R_sh=R_sh) for I_L, R_sh in ((1.9, 0.8), (2.0, 1.0), (2.0, 1.2), (2.1, 0.8))]
    spreads = parameter_spreads(cells, mean, Curve(volts, 2 - volts), ["I_L", "R_sh"])
    assert [spread.sensitivity for spread in spreads.values()] == pytest.approx([1, 0.25], rel=1e-3)
    assert [spread.sd for spread in spreads.values()] == pytest.approx([math.sqrt(0.02 / 3), 0.2])
    assert [spread.frequency[0.5] for spread in spreads.values()] == [2, 1]
    assert figure_of_merit(spreads, 0.5) == pytest.approx(2.25, rel=1e-3)


def test_area_deviation_does_not_let_opposite_differences_cancel():
    # The second curve crosses the reference half way: two triangles of 0.05 each, over an area of 2.
    found = area_deviations(np.array([0.0, 1.0]), np.array([[2.1, 2.1], [2.2, 1.8]]), np.array([2.0, 2.0]))
    assert found == pytest.approx([0.05, 0.05])
