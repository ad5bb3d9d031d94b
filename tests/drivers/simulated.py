"""A real driver on its simulated instrument."""

from ivbench_drivers import catalog
from ivbench_sim.bench import SimulatedBench
from ivbench_sim.clock import VirtualClock
from ivbench_sim.spec import BenchSpec

FAMILIES = ["keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900"]


def bench_with(role, model, **spec):
    return SimulatedBench(BenchSpec({role: model}, **spec), VirtualClock(), seed=1)


def connect(bench, role, model=None, **keywords):
    model = model or bench.spec.instruments[role]
    return catalog.connect(role, model, bench.addresses[role], manager=bench.manager, clock=bench.clock, **keywords)


def started(role, model, **spec):
    bench = bench_with(role, model, **spec)
    driver = connect(bench, role)
    driver.initialise()
    return bench, driver
