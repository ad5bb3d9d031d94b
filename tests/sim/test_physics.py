import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ivbench_sim.cell import Cell, parameters
from ivbench_sim.spec import CellSpec, StageSpec
from ivbench_sim.stage import Stage
from tests.sim.benches import make_bench

VEISSID = CellSpec(alpha_I_L=8e-5, alpha_n_1=1e-4, alpha_n_2=1e-4, alpha_R_s=1e-3, alpha_R_sh=1.0)


@pytest.mark.parametrize(
    ("voltage", "current", "per_kelvin"),
    [
        (0.0, 1.4998487e-1, 7.984460e-5),
        (0.4, 1.4789337e-1, -4.283735e-5),
        (0.5, 1.2269687e-1, -2.056310e-3),
        (0.55, 3.8284231e-2, -6.779771e-3),
    ],
)
def test_the_cell_of_veissid_has_the_known_current_and_temperature_slope(voltage, current, per_kelvin):
    cold, middle, warm = (Cell.at(VEISSID, 298.15 + step, 1.0).current_at(voltage) for step in (-0.01, 0, 0.01))
    assert middle == pytest.approx(current, rel=1e-7)
    assert (warm - cold) / 0.02 == pytest.approx(per_kelvin, rel=1e-5)


@given(
    I_01=st.floats(-25, -6).map(lambda exponent: 10**exponent),
    R_s=st.sampled_from([1e-3, 0.1, 50.0]),
    R_sh=st.sampled_from([1.0, 1e4, math.inf]),
    cells=st.sampled_from([1, 72]),
    voltage=st.floats(-200, 200),
    memory_V=st.floats(0, 1),
)
def test_the_current_solves_the_equation(I_01, R_s, R_sh, cells, voltage, memory_V):
    spec = CellSpec(I_01=I_01, R_s=R_s, R_sh=R_sh, cells=cells, slow_per_V=0.05)
    cell = Cell.at(spec, 298.15, 1.0, memory_V)
    current = cell.current_at(voltage)
    u = voltage + current * R_s
    x = u / (cells * 0.02569257912108585)
    photocurrent = 0.15 * (1 + 0.05 * (memory_V - voltage))
    expected = photocurrent - I_01 * math.expm1(x) - 4e-7 * math.expm1(x / 2) - u / R_sh
    assert current == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert cell.voltage_at(current) == pytest.approx(voltage, abs=1e-6)


def test_a_cell_without_series_resistance_is_explicit():
    cell = Cell.at(CellSpec(I_02=0.0, R_s=0.0, R_sh=math.inf), 298.15, 0.0)
    assert cell.current_at(0.5) == pytest.approx(-4e-11 * math.expm1(0.5 / 0.02569257912108585), rel=1e-9)


def test_a_single_diode_grows_with_its_own_ideality():
    one, two = (parameters(CellSpec(n_1=1.5, I_02=I_02), 330.0)["I_01"] / 4e-11 for I_02 in (0.0, 4e-7))
    assert one == pytest.approx(two ** (1 / 1.5))


def test_the_maximum_power_is_that_of_a_fine_sweep():
    bench = make_bench()
    bench.set_shutter(True)
    bench.set_temperature(320.0)
    best = max(voltage * bench.true_current(voltage) for voltage in np.linspace(0.35, 0.5, 1500))
    assert bench.max_power() == pytest.approx(best, rel=1e-6)
    assert bench.max_power() < 0.95 * make_bench().max_power()


def test_the_lamp_heats_an_uncontrolled_stage_with_a_lag():
    bench = make_bench(stage=StageSpec(300.0, 20.0, 2.0))
    bench.set_shutter(True)
    bench.clock.sleep(20)
    assert bench.cell_temperature_K == pytest.approx(302 - 2 / math.e)


def test_a_controller_takes_the_heat_of_the_lamp_out_again():
    stage = Stage(StageSpec(300.0, 20.0, 2.0))
    stage.controlled = True
    stage.advance(20, light=1.0)
    assert stage.temperature_K == pytest.approx(300 + 2 / math.e)
    stage.advance(500, light=1.0)
    assert stage.temperature_K == pytest.approx(300)


def test_a_ramp_does_not_depend_on_how_often_the_stage_is_read():
    temperatures = []
    for steps in (1, 77):
        stage = Stage(StageSpec(300.0, 20.0, 2.0))
        stage.controlled = True
        stage.aim(310.0, 0.1)
        for _ in range(steps):
            stage.advance(110 / steps, light=1.0)
        temperatures.append(stage.temperature_K)
    assert temperatures[0] == pytest.approx(temperatures[1], abs=1e-9)
    assert 308 < temperatures[0] < 309
