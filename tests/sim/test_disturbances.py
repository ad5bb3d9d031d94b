"""The lamp's wander and drift, self-heating, mains pickup and spikes."""

import math
import random

import numpy as np
import pytest

from ivbench_sim.bench import SimulatedBench
from ivbench_sim.clock import VirtualClock
from ivbench_sim.lamp import Lamp
from ivbench_sim.spec import BenchSpec, LampSpec, NoiseSpec, StageSpec


def short_circuit(count, **parts):
    """The record's times, true currents and readings."""
    with SimulatedBench(BenchSpec({"smu": "keithley-2450"}, **parts), VirtualClock(), seed=1) as bench:
        smu = bench.manager.open_resource(bench.addresses["smu"], read_termination="\n")
        bench.set_shutter(True)
        record = bench.start_recording()
        smu.write(":SOUR:VOLT:ILIM 0.5;:OUTP ON")
        for _ in range(count):
            smu.query(":READ?")
    return np.array([(one.time_s, -one.true_value, -one.value) for one in record if one.quantity == "current"]).T


@pytest.mark.parametrize("step_s", [0.1, 0.5])
def test_flicker_has_its_size_and_correlation_time_whatever_the_step(step_s):
    lamp = Lamp(LampSpec(flicker=0.01, flicker_time_s=0.5), random.Random(1))
    light = np.array([lamp.advance(step_s, True) or lamp.brightness for _ in range(10_000)])
    assert light.std() == pytest.approx(0.01, rel=0.06)
    assert np.corrcoef(light[1:], light[:-1])[0, 1] == pytest.approx(math.exp(-step_s / 0.5), abs=0.03)


def test_the_lamp_drifts_at_its_rate():
    time_s, true, _ = short_circuit(20, lamp=LampSpec(drift_per_min=0.01))
    assert np.polyfit(time_s, true / true[0], 1)[0] * 60 == pytest.approx(0.01, rel=0.01)


def test_the_cell_warms_under_light_and_cools_again():
    clock = VirtualClock()
    bench = SimulatedBench(BenchSpec({}, stage=StageSpec(300.0, lamp_heating_K=0.0, self_heating_K=2.0)), clock)
    for lit, expected in ((True, 302.0), (False, 300.0)):
        bench.set_shutter(lit)
        clock.sleep(10.0)
        assert bench.cell_temperature_K == pytest.approx(expected, abs=0.02)


def test_pickup_and_spikes_are_in_the_readings_and_not_in_the_cell():
    _, true, read = short_circuit(100, noise=NoiseSpec(current_A=1e-7, mains_pickup_A=1e-4))
    assert np.abs(read - true).max() == pytest.approx(1e-4, rel=0.05)
    _, true, read = short_circuit(100, noise=NoiseSpec(current_A=1e-7, spike_chance=0.1))
    errors = np.abs(read / true - 1).round(4)
    assert set(errors) == {0.0, 0.01}
    assert 3 <= np.count_nonzero(errors) <= 20
