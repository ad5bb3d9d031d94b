"""How long readings take. All assumptions: 50 Hz mains with auto-zero, and a bus's overhead."""

from ivbench.config import Config
from ivbench.config.measurement import Measurement

_CYCLE_S = 0.02
_EXCHANGE_S = 0.002
_CONVERSIONS = {"keithley-2400": 6, "keithley-2450": 6}
_SURVEY_READINGS = 22


def smu_time(config: Config) -> float:
    smu = config.bench.smu
    return _CONVERSIONS.get(smu.model, 1) * smu.nplc * _CYCLE_S + _EXCHANGE_S


def measurement_time(config: Config, plan: Measurement) -> float:
    """From the shutter to the last point of its last scan."""
    preparation = plan.light_soak_s + config.bench.shutter.delay_s + _SURVEY_READINGS * (smu_time(config) + 0.01) + 0.1
    scan = plan.bias_s + plan.scan_time(config, plan.repeats * _reading_time(config, plan))
    return preparation + len(plan.directions) * scan


def _reading_time(config: Config, plan: Measurement) -> float:
    bench = config.bench
    roles = {*config.meters(plan), *([bench.monitor.instrument] if bench.monitor and plan.lit else [])}
    seconds = smu_time(config)
    if bench.dvm and "dvm" in roles:
        seconds += 2 * bench.dvm.nplc * _CYCLE_S + _EXCHANGE_S
    if bench.daq and "daq" in roles:
        seconds += bench.daq.samples / bench.daq.rate_Hz + _EXCHANGE_S
    return seconds
