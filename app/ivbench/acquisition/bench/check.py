"""Finding out whether the instruments of a config answer, without measuring."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from ivbench.acquisition.bench.addresses import real_access
from ivbench.acquisition.bench.bench import Bench, Trace
from ivbench.acquisition.bench.locks import instruments_locked
from ivbench.acquisition.bench.shutdown import make_safe
from ivbench.acquisition.bench.simulation import simulated_access, simulated_bench
from ivbench.acquisition.clock import RealClock, SimulatedClock
from ivbench.acquisition.pace import Pace, Requests
from ivbench.config import Config
from ivbench_drivers.errors import InstrumentError


@dataclass(frozen=True)
class InstrumentCheck:
    """`notes` say what state it was found in. `error` is empty if it answered as it should."""

    role: str
    model: str
    address: str
    identity: str = ""
    notes: Sequence[str] = ()
    error: str = ""


def check_bench(
    config: Config, simulate: bool = False, resources: Mapping[str, str] | None = None, trace: Trace | None = None
) -> list[InstrumentCheck]:
    """Identify every instrument. The source ends off and the shutter closed; temperature control is left as found."""
    with ExitStack() as stack:
        clock = SimulatedClock() if simulate else RealClock()
        if simulate:
            access = simulated_access(stack.enter_context(simulated_bench(config, clock, 0)), trace)
        else:
            access = real_access(config, resources, trace)
            stack.enter_context(instruments_locked(access.addresses))
        bench = Bench(config, access, Pace(clock, Requests(), _ignore), _ignore, _ignore)
        stack.callback(bench.disconnect)
        stack.callback(make_safe, bench, "hold")
        return [_identify(bench, role, address) for role, address in access.addresses.items()]


def _identify(bench: Bench, role: str, address: str) -> InstrumentCheck:
    model = bench.config.bench.instruments[role].model
    try:
        notes = bench.connect_role(role)
    except InstrumentError as error:
        return InstrumentCheck(role, model, address, error=str(error))
    return InstrumentCheck(role, model, address, bench.instruments[role].identity, notes)


def _ignore(_: object) -> None:
    """Nobody listens to a check, and it prompts for nothing."""
