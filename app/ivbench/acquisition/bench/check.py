"""Finding out whether the instruments of a config answer, without measuring."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from ivbench.acquisition.bench.addresses import real_access
from ivbench.acquisition.bench.bench import Bench, Trace
from ivbench.acquisition.bench.found import FAILED
from ivbench.acquisition.bench.locks import instruments_locked
from ivbench.acquisition.bench.simulation import simulated_access, simulated_bench
from ivbench.acquisition.clock import RealClock, SimulatedClock
from ivbench.acquisition.pace import Pace, Requests
from ivbench.config import Config, InvalidConfig
from ivbench.config.hazards import endless_ramps, unguarded_reverse_bias
from ivbench.findings import Finding
from ivbench_drivers.errors import InstrumentError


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
    config: Config, simulate: bool = False, resources: Mapping[str, str] | None = None, trace: Trace | None = None
) -> list[InstrumentCheck]:
    """Identify every instrument. The source ends off and the shutter closed; temperature control is left as found."""
    if problems := [*unguarded_reverse_bias(config), *endless_ramps(config)]:
        raise InvalidConfig(problems)
    with ExitStack() as stack:
        clock = SimulatedClock() if simulate else RealClock()
        if simulate:
            access = simulated_access(stack.enter_context(simulated_bench(config, clock, 0)), trace)
        else:
            access = real_access(config, resources, trace)
            stack.enter_context(instruments_locked(access.addresses))
        bench = Bench(config, access, Pace(clock, Requests(), _ignore), _ignore, _ignore)
        stack.callback(bench.disconnect)
        stack.callback(bench.make_safe)
        return [_identify(bench, role, address) for role, address in access.addresses.items()]


def _identify(bench: Bench, role: str, address: str) -> InstrumentCheck:
    model = bench.config.bench.instruments[role].model
    try:
        findings = bench.initialise(role)
    except InstrumentError as error:
        return InstrumentCheck(role, model, address, findings=[FAILED(str(error), role=role)])
    return InstrumentCheck(role, model, address, bench.instruments[role].identity, findings)


def _ignore(_: object) -> None:
    """Nobody listens to a check, and it prompts for nothing."""
