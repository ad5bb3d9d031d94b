"""Benches for the simulator's tests, and the two ways to talk to them."""

from ivbench_drivers import catalog
from ivbench_sim.bench import SimulatedBench
from ivbench_sim.clock import VirtualClock
from ivbench_sim.instruments.models import MODELS
from ivbench_sim.spec import BenchSpec
from tests.drivers.simulated import FAMILIES

ALL_MODELS = [(role, model) for role, models in MODELS.items() for model in models]
SMUS = FAMILIES


def make_bench(seed=1, **arguments):
    """Roles name their models. Every other argument is a field of the BenchSpec."""
    instruments = {role: arguments.pop(role) for role in MODELS if isinstance(arguments.get(role), str)}
    return SimulatedBench(BenchSpec(instruments, **arguments), VirtualClock(), seed)


def driver(bench, role, **options):
    model, address = bench.spec.instruments[role], bench.addresses[role]
    instrument = catalog.connect(role, model, address, manager=bench.manager, clock=bench.clock, options=options)
    instrument.initialise()
    return instrument


def terminal(bench, role):
    """A plain pyvisa resource."""
    return bench.manager.open_resource(bench.addresses[role], read_termination="\n", write_termination="\n")


def error_codes(resource):
    codes = []
    while code := int(resource.query(":SYST:ERR?").split(",")[0]):
        codes.append(code)
    return codes


def numbers(reply):
    return [float(field) for field in reply.split(",")]
