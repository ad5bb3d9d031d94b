"""The real drivers on every simulator: the readings are true, and scatter as much as the drivers say."""

import numpy as np
import pytest

from ivbench_drivers import catalog
from ivbench_drivers.errors import SensorFault
from ivbench_drivers.roles import Channel, SourceSetup, Status, TemperatureSetup
from ivbench_drivers.shutters import LineShutter
from ivbench_sim.instruments.models import MODELS
from ivbench_sim.spec import CellSpec, LampSpec, NoiseSpec, StageSpec, Wiring
from tests.sim.benches import SMUS, driver, make_bench

STILL = StageSpec(lamp_heating_K=0.0)
SOURCE_VOLTAGE = SourceSetup("voltage", 0.7, 0.5)


def source(bench, setup=SOURCE_VOLTAGE, level=0.0, **options):
    smu = driver(bench, "smu", **options)
    smu.configure(setup)
    smu.set_level(level)
    smu.output_on()
    return smu


def assert_unit_normal(readings, true_values):
    pulls = [(reading.value - true) / reading.sigma for reading, true in zip(readings, true_values, strict=True)]
    assert np.mean(pulls) == pytest.approx(0, abs=4 / len(pulls) ** 0.5)
    assert np.std(pulls) == pytest.approx(1, abs=3 / len(pulls) ** 0.5)


def true_values(record, role, quantity):
    return [each.true_value for each in record if (each.role, each.quantity) == (role, quantity)]


@pytest.mark.parametrize("role", MODELS)
def test_every_model_of_the_catalog_has_a_simulator(role):
    assert sorted(MODELS[role]) == sorted(catalog.models(role))


@pytest.mark.parametrize("model", SMUS)
@pytest.mark.parametrize(("nplc", "autorange"), [(0.1, False), (10, False), (1, True)])
def test_an_smu_scatters_as_its_driver_says(model, nplc, autorange):
    bench = make_bench(smu=model)
    smu = source(bench, SourceSetup("voltage", 0.7, 0.5, autorange, nplc))
    record = bench.start_recording()
    points = smu.run_list(np.linspace(0.01, 0.55, 500).tolist(), 0.0)
    assert_unit_normal([point.voltage for point in points], true_values(record, "smu", "voltage"))
    assert_unit_normal([point.current for point in points], true_values(record, "smu", "current"))


@pytest.mark.parametrize("model", MODELS["dvm"])
@pytest.mark.parametrize("nplc", [0.02, 0.2, 10])
def test_a_voltmeter_scatters_as_its_driver_says(model, nplc):
    bench = make_bench(smu="keithley-2400", dvm=model)
    source(bench, level=0.5)
    dvm = driver(bench, "dvm")
    dvm.configure(0.7, nplc)
    assert_unit_normal([dvm.read() for _ in range(500)], [0.5] * 500)


@pytest.mark.parametrize("noise", [NoiseSpec(), NoiseSpec(voltage_V=3e-4, current_A=2e-4)])
def test_the_daq_scatters_as_its_driver_says(noise):
    bench = make_bench(smu="keithley-2400", daq="keysight-u2331a", wiring=Wiring(shunt_ohm=2.0), noise=noise)
    bench.set_shutter(True)
    source(bench, level=0.3)
    daq = driver(bench, "daq")
    daq.configure([Channel(101, 0.7), Channel(102, 0.4)], 50, 1e4)
    record = bench.start_recording()
    volts, shunt = zip(*(daq.read() for _ in range(400)), strict=True)
    assert_unit_normal(volts, [0.3] * 400)
    assert_unit_normal(shunt, [2.0 * amperes for amperes in true_values(record, "daq", "current")])
    assert shunt[0].value == pytest.approx(-0.3, rel=0.02)
    if noise.voltage_V:
        assert np.std([each.value for each in volts]) == pytest.approx(3e-4, rel=0.12)
        assert np.std([each.value / 2.0 for each in shunt]) == pytest.approx(2e-4, rel=0.15)


@pytest.mark.parametrize("model", MODELS["temperature"])
def test_a_controller_holds_the_stage_and_scatters_as_its_driver_says(model):
    bench = make_bench(temperature=model, noise=NoiseSpec(thermometer_offset_K=0.3))
    controller = driver(bench, "temperature")
    controller.configure(TemperatureSetup(250.0, 360.0))
    controller.set_target(330.0)
    controller.control_on()
    bench.clock.sleep(600)
    assert bench.control_is_on
    assert bench.cell_temperature_K == pytest.approx(329.7)
    assert_unit_normal([controller.read() for _ in range(400)], [330.0] * 400)
    bench.mishaps.sensor_fault = True
    with pytest.raises(SensorFault):
        controller.read()
    controller.control_off()
    assert not bench.control_is_on


@pytest.mark.parametrize("model", SMUS)
def test_a_lit_cell_is_a_sink_and_reaches_voc_at_zero_current(model):
    bench = make_bench(smu=model, stage=STILL)
    bench.set_shutter(True)
    assert source(bench, level=0.5).read().current.value == pytest.approx(-0.12269687, abs=5e-5)
    assert source(bench, SourceSetup("current", 0.2, 1.0)).read().voltage.value == pytest.approx(0.562098, abs=1e-4)


@pytest.mark.parametrize("model", SMUS)
def test_compliance_holds_the_current_and_is_flagged(model):
    bench = make_bench(smu=model)
    smu = source(bench, SourceSetup("voltage", 0.7, 0.01), 0.7)
    for point in (smu.read(), smu.run_list([0.1, 0.7], 0.0)[1]):
        assert point.current.status == Status.COMPLIANCE
        assert point.current.value == pytest.approx(0.01, rel=1e-3)
        assert bench.true_current(point.voltage.value) == pytest.approx(-0.01, rel=5e-3)


@pytest.mark.parametrize("model", SMUS)
@pytest.mark.parametrize(("four_wire", "extra_ohm"), [(True, 0.0), (False, 0.25)])
def test_four_wires_remove_the_leads(model, four_wire, extra_ohm):
    bench = make_bench(smu=model, wiring=Wiring(lead_resistance_ohm=0.25))
    point = source(bench, SourceSetup("current", 0.1, 1.0, four_wire=four_wire), 0.1).read()
    assert bench.true_current(point.voltage.value - 0.1 * extra_ohm) == pytest.approx(-0.1, rel=2e-3)


@pytest.mark.parametrize("model", SMUS)
def test_only_the_high_impedance_off_state_leaves_a_lit_cell_unloaded(model):
    bench = make_bench(smu=model)
    bench.set_shutter(True)
    assert bench.cell_current_A > 0
    source(bench).output_off()
    assert bench.cell_current_A == 0


@pytest.mark.parametrize("model", SMUS)
def test_an_output_left_on_is_found(model):
    bench = make_bench(smu=model)
    bench.leave_output_on()
    assert bench.output_is_on
    smu = catalog.connect("smu", model, bench.addresses["smu"], manager=bench.manager, clock=bench.clock)
    assert "found on" in smu.initialise()[0]
    assert not bench.output_is_on


@pytest.mark.parametrize("model", ["keithley-2600b", "keysight-b2900"])
def test_only_the_wired_channel_sees_the_cell(model):
    bench = make_bench(smu=model, wiring=Wiring(smu_channel=2))
    assert source(bench, level=0.5, channel=1).read().current.value == pytest.approx(0, abs=1e-4)
    assert source(bench, level=0.5, channel=2).read().current.value > 0.01


@pytest.mark.parametrize(("host", "model"), [*(("smu", model) for model in SMUS), ("daq", "keysight-u2331a")])
@pytest.mark.parametrize("opens_high", [True, False])
def test_a_digital_line_moves_the_shutter(host, model, opens_high):
    wiring = Wiring(shutter="line", shutter_host=host, shutter_line=3, shutter_opens_high=opens_high)
    bench = make_bench(**{host: model}, wiring=wiring)
    lines = driver(bench, host)
    shutter = LineShutter(lines, 3, opens_high)
    shutter.open()
    lines.write_line(2, not opens_high)
    assert bench.shutter_is_open
    shutter.close()
    assert not bench.shutter_is_open


def test_the_sc10_moves_the_shutter():
    bench = make_bench(shutter="thorlabs-sc10", wiring=Wiring(shutter="instrument"))
    shutter = driver(bench, "shutter")
    for move, is_open in ((shutter.open, True), (shutter.open, True), (shutter.close, False)):
        move()
        assert bench.shutter_is_open == shutter.is_open() == is_open


@pytest.mark.parametrize(
    ("role", "model"),
    [
        ("smu", "keithley-2400"),
        ("smu", "keithley-2600b"),
        ("dvm", "keysight-34401a"),
        ("dvm", "keithley-2000"),
        ("temperature", "keithley-2510"),
    ],
)
def test_the_drivers_use_the_factory_settings_of_rs232(role, model):
    bench = make_bench(**{role: model}, serial=(role,))
    assert bench.addresses[role].startswith("ASRL")
    assert driver(bench, role).identity == MODELS[role][model].identity.strip()


@pytest.mark.parametrize("model", SMUS)
def test_flicker_is_drawn_at_each_level_of_a_list(model):
    bench = make_bench(smu=model, lamp=LampSpec(flicker=0.01))
    bench.set_shutter(True)
    currents = [point.current.value for point in source(bench).run_list([0.0] * 300, 0.0)]
    assert np.std(currents) == pytest.approx(0.0015, rel=0.15)


def test_the_monitor_cell_sees_the_light_of_that_point():
    bench = make_bench(
        smu="keithley-2450",
        dvm="keysight-34401a",
        lamp=LampSpec(flicker=0.01, sweep_scatter=0.02),
        wiring=Wiring(dvm_reads="monitor"),
    )
    bench.set_shutter(True)
    smu, dvm = source(bench), driver(bench, "dvm")
    dvm.configure(1.0, 1)
    for _ in range(20):
        smu.set_level(0.0)
        assert smu.read().current.value / dvm.read().value == pytest.approx(-0.149985 / 0.9, rel=2e-4)


def test_a_slow_cell_gives_more_current_after_a_higher_voltage_and_then_settles():
    cell = CellSpec(slow_per_V=0.2, slow_time_s=2.0)
    bench = make_bench(smu="keithley-2450", cell=cell, stage=STILL, noise=NoiseSpec(current_A=0.0))
    bench.set_shutter(True)
    smu = source(bench, SourceSetup("voltage", 0.7, 0.5, nplc=0.01), 0.5)
    bench.clock.sleep(60)
    smu.set_level(0.1)
    bench.clock.sleep(2.0)
    excess = -smu.read().current.value - bench.true_current(0.1)
    assert excess == pytest.approx(0.15 * 0.2 * 0.4 / np.e, rel=0.01)
    bench.clock.sleep(60)
    assert -smu.read().current.value == pytest.approx(bench.true_current(0.1), rel=1e-3)


def test_calibration_errors_are_constant_and_fill_the_accuracy_limits():
    errors = []
    for seed in range(60):
        bench = make_bench(seed, smu="keithley-2450", noise=NoiseSpec(voltage_V=0.0, calibration_errors=True))
        smu = source(bench, level=0.5)
        first, second = (smu.read().voltage.value for _ in range(2))
        assert first == second
        errors.append(first - 0.5)
    limits = next(entry for entry in smu.accuracy("voltage") if entry.range == 2)
    assert max(map(abs, errors)) <= 0.5 * limits.gain + limits.offset
    assert np.std(errors) == pytest.approx(np.hypot(0.5 * limits.gain, limits.offset) / 3**0.5, rel=0.2)


@pytest.mark.parametrize(
    ("mishap", "shutter", "expected_A"),
    [
        ({"reversed_cell": True}, True, 0.15),
        ({"open_contact": True}, True, 0.0),
        ({"lamp_off": True}, True, 0.0),
        ({"light_leak": 0.01}, False, -0.0015),
    ],
)
def test_a_mishap_shows_in_the_short_circuit_current(mishap, shutter, expected_A):
    bench = make_bench(smu="keithley-2400")
    bench.set_shutter(shutter)
    for name, value in mishap.items():
        setattr(bench.mishaps, name, value)
    assert source(bench).read().current.value == pytest.approx(expected_A, abs=6e-5)
