"""The shutter, the monitor cell and the thermometer. The resistor sees none of them, and nothing is heated."""

from ivbench.acquisition.bench.roles import LampRole, ShutterRole, TemperatureRole
from ivbench.acquisition.errors import Miswired
from ivbench.acquisition.measurements.iv_sweep import LightSweep
from ivbench.acquisition.readout.meter import Meter
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.selftest.meters import scatter_of
from ivbench.acquisition.selftest.resistor import Resistor
from ivbench.acquisition.selftest.result import NoiseFigure, Untested
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench_drivers.errors import InstrumentError

# As shares of the monitor's nominal signal. The leak is well above a digitizer's offset.
_LIT, _LEAKING = 0.1, 0.005
_THERMOMETER_READINGS = 20
# A controller's reading is renewed about ten times a second.
_BETWEEN_READINGS_S = 0.1


def check_lamp(resistor: Resistor) -> str:
    bench = resistor.source.bench
    lamp = bench.role(LampRole)
    if not lamp.settings.is_instrument:
        raise Untested("it is set by hand")
    bench.output_off()
    lamp.set_light(True)
    cautions = bench.retry(lamp.driver.cautions)
    lamp.set_light(False)
    return " ".join(["it takes its level, and reports on.", *cautions]).removesuffix(".")


def check_shutter(resistor: Resistor) -> str:
    bench = resistor.source.bench
    shutter = bench.role(ShutterRole)
    if not shutter.is_automatic:
        raise Untested("it is moved by hand" if shutter.blade else "the bench has none")
    bench.output_off()
    try:
        for lit in (False, True, False):
            bench.set_light(lit)
    except InstrumentError as error:
        raise Miswired("shutter", f"The shutter does not follow. Check its blade and its cable. {error}") from error
    if shutter.settings.is_instrument:
        return "it reports open, then closed"
    return "its line follows" + ("" if bench.config.bench.monitor else "; watch that the blade does too")


def check_monitor(resistor: Resistor) -> str:
    """It is the one witness of what the shutter and the lamp really do."""
    source, bench = resistor.source, resistor.source.bench
    shutter = bench.role(ShutterRole)
    if shutter.blade and not shutter.is_automatic:
        raise Untested("the shutter is moved by hand")
    plan = LightSweep.model_validate({"kind": "light", "voltage_from": "smu", "current_from": "smu"})
    meter = Meter(source, Noise(bench.config.uncertainty), plan)
    meter.configure(resistor.volts, source.max_current)

    def light(lit: bool) -> float:
        bench.set_light(lit)
        bench.drive(resistor.setup(), 0.0)
        reading = meter.test(0.0, 0.0).light
        assert reading is not None
        if reading.status:
            raise Miswired("monitor_range", "The monitor cell reads beyond its range. Raise bench.monitor.nominal_V.")
        return reading.value

    opened = light(True)
    can_darken = shutter.is_automatic or bool(bench.config.bench.lamp and bench.role(LampRole).is_shutter)
    closed = light(False) if can_darken else 0.0
    if closed > _LIT > abs(opened):
        raise Miswired(
            "inverted_shutter", "The light comes on when the shutter should close. Change bench.shutter.opens_high."
        )
    if opened < -_LIT:
        raise Miswired("reversed_monitor", "The monitor cell reads a negative voltage. Swap its leads.")
    if opened < _LIT:
        cure = "Switch the lamp on, and check that the shutter opens, the monitor's leads and bench.monitor.nominal_V."
        raise Miswired("no_light", f"The monitor cell sees no light with the shutter open. {cure}")
    if closed > _LEAKING:
        text = f"The monitor cell sees {100 * closed / opened:.2g} % of the light with the shutter closed."
        raise Miswired("light_leak", f"{text} Check that the shutter closes, and cover the bench.")
    return f"{100 * opened:.1f} % of its nominal signal" + ", and none in the dark" * can_darken


def check_thermometer(resistor: Resistor, noise: list[NoiseFigure]) -> str:
    """Its scatter is added to `noise`."""
    bench = resistor.source.bench
    limits, stated = bench.config.sample.limits, bench.config.uncertainty.temperature_K
    readings = []
    for _ in range(_THERMOMETER_READINGS):
        readings.append(bench.retry(bench.role(TemperatureRole).driver.read))
        bench.pace.wait(_BETWEEN_READINGS_S)
    celsius = readings[-1].value - ZERO_CELSIUS_K
    if not limits.min_temperature_C <= celsius <= limits.max_temperature_C:
        text = f"It reads {celsius:.1f} °C, outside the sample's limits."
        raise Miswired(
            "temperature", f"{text} Check bench.temperature.sensor, and the sensor's curve in the controller."
        )
    assumed = stated or readings[-1].sigma
    noise.append(NoiseFigure("temperature", "temperature", "K", 0.0, scatter_of(readings), assumed, bool(stated)))
    return f"{celsius:.2f} °C"
