"""The models that can play each role, and how to connect to one. Importing this loads no driver and no pyvisa."""

import difflib
import pkgutil
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from ivbench_drivers import dvm_models, smu_models
from ivbench_drivers.buses import Search, open_manager, search_buses
from ivbench_drivers.driver import Driver, Model, ModelInfo
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.link import Trace
from ivbench_drivers.roles import Clock

if TYPE_CHECKING:
    from pyvisa import ResourceManager

__all__ = ["ModelInfo", "connect", "describe", "discover", "models", "open_manager", "search"]


def _family(driver: str, rows: Sequence[Model]) -> dict[str, str]:
    return {row.name: driver for row in rows}


_BUILT_IN = {
    "smu": {
        **_family("keithley_2400:Keithley2400", smu_models.KEITHLEY_2400),
        **_family("keithley_2450:Keithley2450", smu_models.KEITHLEY_2450),
        **_family("keithley_2600b:Keithley2600B", smu_models.KEITHLEY_2600),
        **_family("keysight_b2900:KeysightB2900", smu_models.KEYSIGHT_B2900),
    },
    "dvm": {
        **_family("keysight_34401a:Keysight34401A", dvm_models.KEYSIGHT_34401A),
        "keithley-2000": "keithley_2000:Keithley2000",
    },
    "daq": {"keysight-u2331a": "keysight_u2331a:KeysightU2331A"},
    "temperature": {
        "lakeshore-335": "lakeshore_33x:LakeShore335",
        "lakeshore-336": "lakeshore_33x:LakeShore336",
        "keithley-2510": "keithley_2510:Keithley2510",
    },
    "switch": {"keithley-2700": "switches:Keithley2700", "keysight-34970a": "switches:Keysight34970A"},
    "lamp": {"oriel-verasol": "lamps:OrielVeraSol", "thorlabs-dc2200": "lamps:ThorlabsDC2200"},
    "shutter": {"thorlabs-sc10": "thorlabs_sc10:ThorlabsSC10"},
}


def models(role: str) -> list[str]:
    """The built-in models, then those that other packages add to the entry-point group `ivbench.drivers.ROLE`."""
    return list(dict.fromkeys([*_built_in(role), *sorted(_added(role))]))


def describe(role: str, model: str) -> ModelInfo:
    driver = _driver_class(role, model)
    return (_row(driver, model) or driver).info


def connect(
    role: str,
    model: str,
    address: str,
    *,
    manager: "ResourceManager",
    clock: Clock,
    trace: Trace | None = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Open the connection and send nothing. The result follows the role's protocol; call its `initialise` next.

    `options` may hold channel, baud_rate, framing (such as "8N1"), flow_control, termination (LF, CR or CRLF) and
    timeout_s.
    """
    driver, info = _driver_class(role, model), describe(role, model)
    given = {name: value for name, value in (options or {}).items() if value is not None}
    channel = given.pop("channel", 1)
    if type(channel) is not int or not 1 <= channel <= info.channels:
        choices = " or ".join(str(n + 1) for n in range(info.channels))
        raise InstrumentError(f"{info.title}: the channel must be {choices}, not {channel!r}.")
    settings = driver.link_settings.with_options(given)
    instrument = driver(driver.link_class(manager, address, info.title, settings, clock, trace), channel)
    instrument.named = _row(driver, model)
    return instrument


def search(library: str = "", network: bool = False) -> Search:
    """On GPIB, USB and serial ports. Only with `network` is the local network searched too."""
    return search_buses(open_manager(library), network)


def discover(library: str = "", network: bool = False) -> list[str]:
    """The addresses that `search` finds."""
    return search(library, network).addresses


def _row(driver: type[Driver], model: str) -> Model | None:
    return next((row for row in driver.family if row.name == model), None)


def _built_in(role: str) -> dict[str, str]:
    if role not in _BUILT_IN:
        raise InstrumentError(f"There is no role {role!r}. The roles are {', '.join(_BUILT_IN)}.")
    return _BUILT_IN[role]


@cache
def _entry_points() -> Any:
    """Scanned once, because a form checks its config at every keystroke."""
    from importlib.metadata import entry_points

    return entry_points()


def _added(role: str) -> dict[str, Any]:
    return {entry.name: entry for entry in _entry_points().select(group=f"ivbench.drivers.{role}")}


def _driver_class(role: str, model: str) -> type[Driver]:
    if model in _built_in(role):
        return pkgutil.resolve_name(f"ivbench_drivers.{_BUILT_IN[role][model]}")
    entry = _added(role).get(model)
    if entry is None:
        known = models(role)
        nearest = difflib.get_close_matches(model.lower(), known, 1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InstrumentError(f"There is no {role} model {model!r}.{hint} The models are {', '.join(known)}.")
    try:
        driver = entry.load()
    except Exception as error:  # another package's code
        raise InstrumentError(
            f"The driver for {model!r} ({entry.value}) cannot be loaded: {error}. Repair or remove its package."
        ) from error
    if not (isinstance(driver, type) and issubclass(driver, Driver) and hasattr(driver, "info")):
        raise InstrumentError(f"{entry.value} must be a subclass of ivbench_drivers.driver.Driver that sets `info`.")
    return driver
