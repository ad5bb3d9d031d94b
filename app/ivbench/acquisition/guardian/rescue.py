"""Making safe a bench that another process was driving. Each role undoes what it would have undone there."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial

from ivbench.acquisition.bench.bench import Access, Bench
from ivbench.acquisition.bench.roles.role import Ending
from ivbench.acquisition.clock import RealClock
from ivbench.acquisition.errors import BenchError
from ivbench.acquisition.pace import Pace, Requests
from ivbench.config import Config
from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError

# An instrument that takes one connection needs a moment to notice that the dead run's has gone.
_PATIENCE_S = 12.0
_PAUSE_S = 0.25
_DEATH = BenchError("The run died.")


def prepared_access(config: Config, addresses: Mapping[str, str]) -> Access:
    """With VISA and the drivers loaded. No instrument is opened while the run lives."""
    manager = cache(partial(catalog.open_manager, config.bench.visa_library))
    with contextlib.suppress(InstrumentError):
        manager()
        for role, table in config.bench.instruments.items():
            catalog.describe(role, table.model)
    return Access(manager, addresses)


def rescue(
    config: Config,
    access: Access,
    identities: Mapping[str, str],
    taken_over: Iterable[str],
    clock: RealClock | None = None,
) -> list[str]:
    """Of the instruments that gave the run these `identities`. Returns a sentence for each thing left in doubt."""
    clock = clock or RealClock()
    ignore: Callable[[object], None] = lambda _: None  # noqa: E731
    bench = Bench(config, access, Pace(clock, Requests(), ignore), ignore, ignore)
    bench.taken_over.update(taken_over)
    deadline, warnings = clock.now() + _PATIENCE_S, []
    unreached = dict.fromkeys(identities, "")
    while unreached and clock.now() < deadline:
        before = len(unreached)
        unreached = {name: error for name in unreached if (error := _adopt(bench, name, identities[name]))}
        if len(unreached) < before:
            warnings = bench.shut_down(_DEATH)
        if unreached:
            clock.sleep(_PAUSE_S)
    bench.disconnect()
    return [*(f"CHECK THE BENCH: the {name} may still be on. {error}" for name, error in unreached.items()), *warnings]


def _adopt(bench: Bench, name: str, identity: str) -> str:
    """Its commands are written at once, since the next link may take seconds to open. Returns what went wrong."""
    try:
        bench.open(name)
    except InstrumentError as error:
        return str(error)
    instrument = bench.instruments[name]
    instrument.identity = identity
    for role in bench.roles.values():
        for step in role.undo(Ending(_DEATH)):
            if step.instrument is instrument and not (step.needs_replies or step.needs_source_off):
                with contextlib.suppress(InstrumentError):
                    step.act()
    with contextlib.suppress(InstrumentError):
        bench.roles[name].adopt()
    return ""
