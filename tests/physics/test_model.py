from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ivbench.physics.diode import Diode, current, jacobian, solve, thermal_voltage, voltage
from ivbench.physics.laws import diode_at
from ivbench.physics.materials import BAND_GAPS, SILICON, Slopes
from ivbench.physics.uncertainty import budget, temperature_derivative

T = 298.15
CELL = Diode(0.15, 4e-11, 1.0, 4e-7, 2.0, 0.1, 1000.0)
SLOPES = Slopes(I_L=8e-5, n_1=1e-4, n_2=1e-4, R_s=1e-3, R_sh=1.0)
VOLTS = np.linspace(-0.3, 0.65, 20)


@pytest.mark.parametrize(
    ("volts", "amperes", "per_volt", "per_kelvin", "sigma"),
    [
        (0.0, 1.4998487e-1, -1.010324e-3, 7.984460e-5, 1.076747e-4),
        (0.40, 1.4789337e-1, -4.174865e-2, -4.283735e-5, 1.026084e-4),
        (0.50, 1.2269687e-1, -8.067104e-1, -2.056310e-3, 1.045530e-3),
        (0.55, 3.8284231e-2, -2.833774, -6.779771e-3, 3.438391e-3),
        (float(voltage(CELL, 0.0, T)), 0.0, -3.497598, -8.152471e-3, 4.137031e-3),
    ],
)
def test_check_values_for_veissids_simulated_cell(volts, amperes, per_volt, per_kelvin, sigma):
    state = solve(CELL.vector, np.array([volts]), thermal_voltage(T))
    derivative = temperature_derivative(state, T, SILICON, SLOPES)
    assert state.current[0] == pytest.approx(amperes, rel=1e-7, abs=1e-13)
    assert state.slope[0] == pytest.approx(per_volt, rel=1e-6)
    assert derivative[0] == pytest.approx(per_kelvin, rel=1e-6)
    assert budget(state, derivative, 1e-4, 2e-4, 0.5).total[0] == pytest.approx(sigma, rel=1e-6)


def test_open_circuit_voltage_and_the_sign_change_of_the_temperature_derivative():
    assert voltage(CELL, 0.0, T) == pytest.approx(0.562098, abs=5e-7)
    state = solve(CELL.vector, np.array([0.3825, 0.3835]), thermal_voltage(T))
    below, above = temperature_derivative(state, T, SILICON, SLOPES)
    assert below > 0 > above


@pytest.mark.parametrize("index", range(7))
def test_parameter_derivatives_match_finite_differences(index):
    step = np.eye(7)[index] * CELL.vector[index] * 1e-5
    up, down = (solve(CELL.vector + sign * step, VOLTS, thermal_voltage(T)).current for sign in (1, -1))
    analytic = jacobian(solve(CELL.vector, VOLTS, thermal_voltage(T)))[index]
    np.testing.assert_allclose(analytic, (up - down) / (2 * step[index]), rtol=1e-6, atol=1e-7 * abs(analytic).max())


def test_voltage_derivative_matches_finite_differences():
    numeric = (current(CELL, VOLTS + 1e-6, T) - current(CELL, VOLTS - 1e-6, T)) / 2e-6
    np.testing.assert_allclose(solve(CELL.vector, VOLTS, thermal_voltage(T)).slope, numeric, rtol=1e-6)


@pytest.mark.parametrize("gap", BAND_GAPS.values())
@pytest.mark.parametrize(("cell", "orders"), [(CELL, (1, 2)), (replace(CELL, I_01=1e-8, n_1=1.4, I_02=0), (1.4, 2))])
def test_temperature_derivative_matches_finite_differences(gap, cell, orders):
    up, down = (current(diode_at(cell, T, t, gap, SLOPES, orders), VOLTS * 3, t, 3) for t in (T + 1e-3, T - 1e-3))
    state = solve(cell.vector, VOLTS * 3, thermal_voltage(T, 3))
    np.testing.assert_allclose(temperature_derivative(state, T, gap, SLOPES, orders), (up - down) / 2e-3, rtol=1e-5)


@given(
    log_I_01=st.floats(-30, -4),
    n=st.floats(0.7, 4),
    R_s=st.sampled_from([0.0, 1e-6, 0.05, 30.0, 1e4]),
    R_sh=st.sampled_from([0.5, 1e4, np.inf]),
    I_02=st.sampled_from([0.0, 1e-7]),
)
def test_the_solution_satisfies_the_equation_without_overflow(log_I_01, n, R_s, R_sh, I_02):
    cell = Diode(2.0, 10**log_I_01, n, I_02, 2.0, R_s, R_sh)
    volts = np.linspace(-5, 3, 30)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        amperes = current(cell, volts, T)
    x = (volts + amperes * R_s) / thermal_voltage(T)
    right_side = 2.0 - cell.I_01 * np.expm1(x / n) - I_02 * np.expm1(x / 2) - x * thermal_voltage(T) / R_sh
    np.testing.assert_allclose(amperes, right_side, rtol=1e-7, atol=1e-7)


def test_a_bad_guess_does_not_change_the_solution():
    exact = current(CELL, VOLTS, T)
    for guess in (-1e3, 0.0, 1e3):
        state = solve(CELL.vector, VOLTS, thermal_voltage(T), np.full(20, guess))
        np.testing.assert_allclose(state.current, exact, rtol=1e-12)


def test_voltage_inverts_current():
    np.testing.assert_allclose(voltage(CELL, current(CELL, VOLTS, T), T), VOLTS, atol=1e-11)
    no_shunt = replace(CELL, R_sh=np.inf)
    assert voltage(no_shunt, 0.2, T) == -np.inf
    assert current(no_shunt, voltage(no_shunt, 0.1, T), T) == pytest.approx(0.1, rel=1e-12)
