"""Finding out whether the instruments of a config answer and take its set-up, without driving the cell."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

from ivbench.acquisition.bench.addresses import real_access
from ivbench.acquisition.bench.bench import Bench, Trace
from ivbench.acquisition.bench.found import FAILED
from ivbench.acquisition.bench.locks import instruments_locked
from ivbench.acquisition.bench.roles import SmuRole
from ivbench.acquisition.bench.simulation import simulated_access, simulated_bench
from ivbench.acquisition.clock import RealClock, SimulatedClock
from ivbench.acquisition.events import Listener
from ivbench.acquisition.pace import Pace, Requests
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.readout.source import Source
from ivbench.config import Config, InvalidConfig
from ivbench.config.hazards import endless_ramps, unguarded_reverse_bias
from ivbench.findings import Finding
from ivbench_drivers.errors import InstrumentError, SensorFault
from ivbench_sim.bench import SimulatedBench


@dataclass(frozen=True)
class InstrumentCheck:
    role: str
    model: str
    address: str
    identity: str = ""
    findings: Sequence[Finding] = ()

    @property
    def notes(self) -> list[str]:
        """What state it was found in."""
        return [finding.message for finding in self.findings if finding.severity != "problem"]

    @property
    def error(self) -> str:
        """Empty if it answered as it should."""
        return " ".join(finding.message for finding in self.findings if finding.severity == "problem")


def check_bench(
    config: Config,
    simulate: bool = False,
    resources: Mapping[str, str] | None = None,
    trace: Trace | None = None,
    listener: Listener | None = None,
) -> list[InstrumentCheck]:
    """Identify every instrument, and send it the run's set-up with nothing switched on.

    The source ends off and the shutter closed. Temperature control that is running is left as found.
    """
    if problems := [*unguarded_reverse_bias(config), *endless_ramps(config)]:
        raise InvalidConfig(problems)
    simulated = simulated_bench(config, SimulatedClock(), 0) if simulate else None
    with opened_bench(config, simulated, resources, trace, Requests(), listener) as bench:
        try:
            return check_instruments(bench)
        finally:
            bench.make_safe()


@contextmanager
def opened_bench(
    config: Config,
    simulated: SimulatedBench | None,
    resources: Mapping[str, str] | None,
    trace: Trace | None,
    requests: Requests,
    listener: Listener | None = None,
) -> Iterator[Bench]:
    """Locked, but not yet connected. It prompts for nothing."""
    with ExitStack() as stack:
        if simulated:
            access, clock = simulated_access(stack.enter_context(simulated), trace), simulated.clock
        else:
            access, clock = real_access(config, resources, trace), RealClock()
            stack.enter_context(instruments_locked(access.addresses))
        assert isinstance(clock, RealClock)
        bench = Bench(config, access, Pace(clock, requests, _ignore), listener or _ignore, _ignore)
        stack.callback(bench.disconnect)
        yield bench


def check_instruments(bench: Bench) -> list[InstrumentCheck]:
    """A fault of one does not keep the others from being checked."""
    return [_check(bench, role, address) for role, address in bench.access.addresses.items()]


def _check(bench: Bench, role: str, address: str) -> InstrumentCheck:
    model, identity, findings = bench.config.bench.instruments[role].model, "", []
    try:
        findings += bench.initialise(role)
        identity = bench.instruments[role].identity
        for each in bench.roles.values():
            each.after_reset(role)
        if role == SmuRole.name:
            _rehearse_source(bench)
        bench.roles[role].rehearse()
        bench.retry(bench.instruments[role].check_errors)
    except InstrumentError as error:
        findings.append(FAILED(str(error), role=role, cause="sensor_fault" if isinstance(error, SensorFault) else ""))
    return InstrumentCheck(role, model, address, identity, findings)


def _rehearse_source(bench: Bench) -> None:
    """A sweep's ranges follow the cell, so these are the widest that the limits allow, for each way of sourcing."""
    source, plans = Source(bench, Noise(bench.config.uncertainty)), bench.config.plan.sweeps
    buffered = any(getattr(plan, "buffered", False) for plan in plans)
    volts, amperes = source.max_voltage, source.max_current
    for setup in (
        source.setup("voltage", source.test_voltage, amperes, autorange=True),
        source.setup("current", amperes, volts),
        source.setup("voltage", volts, amperes),
    ):
        bench.retry(partial(bench.smu.rehearse, setup, buffered))


def _ignore(_: object) -> None:
    pass
