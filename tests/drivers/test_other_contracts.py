"""What every voltmeter, digitizer, temperature controller and shutter must do, on its simulator."""

import math

import numpy as np
import pytest

from ivbench_drivers import catalog
from ivbench_drivers.errors import ConnectionLost, InstrumentError, SensorFault
from ivbench_drivers.roles import Channel, Status, TemperatureSetup
from ivbench_drivers.shutters import LineShutter
from ivbench_sim.spec import Wiring
from tests.drivers.simulated import FAMILIES, bench_with, connect, started

ROLES = ("smu", "dvm", "daq", "temperature", "shutter")
EVERY_MODEL = [(role, model) for role in ROLES for model in catalog.models(role)]
LIMITS = TemperatureSetup(min_K=273.15, max_K=363.15)


def every(role):
    return pytest.mark.parametrize("model", catalog.models(role))


def scatter_over_sigma(readings, truth):
    values, sigmas, *_ = np.array(readings).T
    return math.sqrt(np.mean(((values - [entry.true_value for entry in truth]) / sigmas) ** 2))


@pytest.mark.parametrize(("role", "model"), EVERY_MODEL)
def test_an_instrument_starts_cleanly_and_comes_back_after_a_disconnection(role, model):
    bench = bench_with(role, model)
    driver = connect(bench, role)
    assert not bench.faults.messages
    assert driver.initialise() == []
    assert driver.identity
    bench.faults.inject(role, "disconnect", duration_s=1)
    with pytest.raises(ConnectionLost, match=driver.info.title):
        driver.check_errors()
    bench.clock.sleep(1)
    driver.reconnect()
    driver.check_errors()


@every("dvm")
def test_voltmeter(model):
    bench, meter = started("dvm", model)
    bench.set_shutter(True)
    info = catalog.describe("dvm", model)
    for nplc in info.nplc_choices or (*info.nplc_range, 1):
        meter.configure(0.7, nplc)
        truth = bench.start_recording()
        readings = [meter.read() for _ in range(150)]
        assert scatter_over_sigma(readings, truth) == pytest.approx(1, abs=0.25), nplc
    assert readings[-1].range == 1
    assert bench.true_current(readings[-1].value) == pytest.approx(0, abs=1e-4)
    meter.configure(0.1, 1)
    assert meter.read().status == Status.OVERFLOW
    meter.check_errors()
    with pytest.raises(InstrumentError, match="NPLC must be"):
        meter.configure(1, 1000)


@every("daq")
@pytest.mark.parametrize("samples", [1, 4, 100])
def test_digitizer(model, samples):
    bench, daq = started("daq", model)
    bench.set_shutter(True)
    daq.configure([Channel(103, 1.0), Channel(101, 0.7)], samples, 5000)
    truth = bench.start_recording()
    monitor, cell = zip(*(daq.read() for _ in range(200)), strict=True)
    for readings, quantity in ((monitor, "monitor"), (cell, "voltage")):
        entries = [entry for entry in truth if entry.quantity == quantity]
        assert scatter_over_sigma(readings, entries) == pytest.approx(1, abs=0.2)
    daq.configure([Channel(101, 0.2)], samples, 5000)
    assert daq.read()[0].status == Status.CLIPPED
    daq.check_errors()


@pytest.mark.parametrize(
    ("channels", "samples", "rate_Hz", "message"),
    [
        ([Channel(101, 1), Channel(101, 1)], 10, 1e3, "each named once"),
        ([Channel(140, 1)], 10, 1e3, "inputs are 101 to 132"),
        ([Channel(101, 1), Channel(133, 1, False)], 10, 1e3, "low side of 101"),
        ([Channel(101, 11)], 10, 1e3, "from 0 to 10 V"),
        ([Channel(101, 1)], 0, 1e3, "takes 1 to"),
        ([Channel(101, 1), Channel(102, 1)], 10, 1e6, "3 to 500000 Hz"),
    ],
)
def test_digitizer_refuses_what_it_cannot_do(channels, samples, rate_Hz, message):
    _, daq = started("daq", "keysight-u2331a")
    with pytest.raises(InstrumentError, match=message):
        daq.configure(channels, samples, rate_Hz)


@every("temperature")
def test_temperature_controller(model):
    bench, controller = started("temperature", model)
    controller.configure(LIMITS)
    controller.set_target(348.15)
    controller.control_on()
    bench.clock.sleep(600)
    truth = bench.start_recording()
    readings = [bench.clock.sleep(0.2) or controller.read() for _ in range(150)]
    assert readings[-1].value == pytest.approx(348.15, abs=0.05)
    assert scatter_over_sigma(readings, truth) == pytest.approx(1, abs=0.2)
    with pytest.raises(InstrumentError, match="outside the limits"):
        controller.set_target(400)
    bench.faults.inject("temperature", "timeout", times=math.inf)
    controller.control_off()
    assert not bench.control_is_on


@every("temperature")
def test_a_second_start_keeps_the_temperature(model):
    bench, controller = started("temperature", model)
    controller.configure(LIMITS)
    controller.set_target(320)
    controller.control_on()
    bench.clock.sleep(1)
    again = connect(bench, "temperature")
    assert "found on" in again.initialise()[0]
    again.configure(LIMITS)
    assert bench.control_is_on


@every("temperature")
def test_a_faulty_sensor_gives_no_reading(model):
    bench, controller = started("temperature", model)
    controller.configure(LIMITS)
    bench.mishaps.sensor_fault = True
    with pytest.raises(SensorFault, match="Check the sensor"):
        controller.read()


def test_a_ramp_starts_where_the_stage_is():
    bench, controller = started("temperature", "lakeshore-336")
    controller.configure(TemperatureSetup(200, 400))
    controller.set_target(390)
    controller.configure(TemperatureSetup(200, 400, ramp_K_min=1))
    controller.set_target(320)
    controller.control_on()
    bench.clock.sleep(300)
    assert controller.read().value == pytest.approx(298.15 + 5, abs=0.5)


HOSTS = [*(("smu", model) for model in FAMILIES), ("daq", "keysight-u2331a")]
SHUTTERS = [(role, model, high) for role, model in HOSTS for high in (True, False)]


@pytest.mark.parametrize(("role", "model", "opens_high"), [*SHUTTERS, ("shutter", "thorlabs-sc10", True)])
def test_shutter(role, model, opens_high):
    on_line = Wiring(shutter="line", shutter_host=role, shutter_line=2, shutter_opens_high=opens_high)
    bench, driver = started(role, model, wiring=Wiring(shutter="instrument") if role == "shutter" else on_line)
    shutter = driver if role == "shutter" else LineShutter(driver, 2, opens_high)
    for wanted in (False, True, True, False, False):
        (shutter.open if wanted else shutter.close)()
        assert shutter.is_open() == bench.shutter_is_open == wanted
    driver.check_errors()


@pytest.mark.parametrize("fault", ["timeout", "late", "garbled"])
@pytest.mark.parametrize("after", range(3))
def test_a_toggling_shutter_closes_whichever_reply_fails(fault, after):
    bench, shutter = started("shutter", "thorlabs-sc10", wiring=Wiring(shutter="instrument"))
    shutter.open()
    bench.faults.inject("shutter", fault, after=after)
    shutter.close()
    assert bench.faults.struck
    assert not bench.shutter_is_open
