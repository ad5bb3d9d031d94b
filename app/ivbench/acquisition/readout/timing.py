"""How long readings take. All assumptions: 50 Hz mains, and a bus's overhead."""

from ivbench.config import Config
from ivbench.config.measurement import Measurement
from ivbench_drivers import catalog

_CYCLE_S = 0.02
_EXCHANGE_S = 0.002
# A run's first sweep needs about 35 readings before its points, and a further one about 6.
_PREPARING_READINGS = 14
_CHECK_READINGS = 4
_RELAY_CYCLES_S = 0.15


def smu_time(config: Config) -> float:
    smu = config.bench.smu
    conversions = catalog.describe("smu", smu.model).conversions
    # A model that reads both quantities at once renews its zero only now and then.
    return conversions * (3 if smu.auto_zero and conversions > 1 else 1) * smu.nplc * _CYCLE_S + _EXCHANGE_S


def measurement_time(config: Config, plan: Measurement) -> float:
    """From the shutter to the last point of its last scan."""
    preparation = plan.light_soak_s + config.bench.shutter.delay_s + _RELAY_CYCLES_S
    preparation += _PREPARING_READINGS * (smu_time(config) + 0.01)
    scan = plan.bias_s + plan.scan_time(config, plan.repeats * _reading_time(config, plan))
    scan += config.plan.check_points * _CHECK_READINGS * (_reading_time(config, plan) + 0.01)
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
