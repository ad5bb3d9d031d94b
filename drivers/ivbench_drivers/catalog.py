"""The models that can play each role, and how to connect to one. Importing this loads no driver and no pyvisa."""

import difflib
import pkgutil
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from ivbench_drivers.driver import Driver, ModelInfo
from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.link import Trace
from ivbench_drivers.roles import Clock

if TYPE_CHECKING:
    from pyvisa import ResourceManager

__all__ = ["ModelInfo", "connect", "describe", "discover", "models", "open_manager"]

_BUILT_IN = {
    "smu": {
        "keithley-2400": "keithley_2400:Keithley2400",
        "keithley-2450": "keithley_2450:Keithley2450",
        "keithley-2600b": "keithley_2600b:Keithley2600B",
        "keysight-b2900": "keysight_b2900:KeysightB2900",
    },
    "dvm": {
        "keysight-34401a": "keysight_34401a:Keysight34401A",
        "keithley-2000": "keithley_2000:Keithley2000",
        "keysight-34461a": "keysight_34401a:Keysight34461A",
        "keysight-34465a": "keysight_34401a:Keysight34465A",
    },
    "daq": {"keysight-u2331a": "keysight_u2331a:KeysightU2331A"},
    "temperature": {
        "lakeshore-335": "lakeshore_33x:LakeShore335",
        "lakeshore-336": "lakeshore_33x:LakeShore336",
        "keithley-2510": "keithley_2510:Keithley2510",
    },
    "shutter": {"thorlabs-sc10": "thorlabs_sc10:ThorlabsSC10"},
}


def models(role: str) -> list[str]:
    """The built-in models, then those that other packages add to the entry-point group `ivbench.drivers.ROLE`."""
    return list(dict.fromkeys([*_built_in(role), *sorted(_added(role))]))


def describe(role: str, model: str) -> ModelInfo:
    return _driver_class(role, model).info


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

    `options` may hold channel, baud_rate, framing (such as "8N1"), termination (LF, CR or CRLF) and timeout_s.
    """
    driver = _driver_class(role, model)
    given = {name: value for name, value in (options or {}).items() if value is not None}
    channel = given.pop("channel", 1)
    if type(channel) is not int or not 1 <= channel <= driver.info.channels:
        choices = " or ".join(str(n + 1) for n in range(driver.info.channels))
        raise InstrumentError(f"{driver.info.title}: the channel must be {choices}, not {channel!r}.")
    settings = driver.link_settings.with_options(given)
    return driver(driver.link_class(manager, address, driver.info.title, settings, clock, trace), channel)


def open_manager(library: str = "") -> "ResourceManager":
    """`library` is a path, "@ivi" or "@py". Left empty, a vendor's VISA is taken if there is one, else pyvisa-py."""
    import pyvisa

    failure = None
    for candidate in [library] if library else ["", "@py"]:
        try:
            return pyvisa.ResourceManager(candidate)
        except Exception as error:  # a broken VISA installation can raise anything
            failure = error
    raise InstrumentError(
        f"The VISA library {library or '@py'!r} cannot be loaded ({failure}). "
        "Give the path of a vendor's VISA library, or '@py' for pyvisa-py."
    ) from failure


def discover(library: str = "", network: bool = False) -> list[str]:
    """The addresses on GPIB, USB and serial ports. Only with `network` is the local network searched too."""
    manager = open_manager(library)
    try:
        if network:
            found = list(manager.list_resources("?*::INSTR"))
        elif type(manager.visalib).__module__.startswith("pyvisa_py"):
            found = _local_pyvisa_py_addresses()
        else:
            found = [address for bus in ("GPIB", "USB", "ASRL") for address in manager.list_resources(f"{bus}?*INSTR")]
    except Exception as error:  # each bus has a library, and errors, of its own
        raise InstrumentError(f"The search for instruments failed ({error}). Type the address instead.") from error
    return sorted(set(found))


def _local_pyvisa_py_addresses() -> list[str]:
    """pyvisa-py broadcasts on the network whatever the query, so its local buses are asked one by one."""
    from pyvisa.constants import InterfaceType
    from pyvisa_py.sessions import Session  # type: ignore[import-untyped]

    local = (InterfaceType.gpib, InterfaceType.usb, InterfaceType.asrl)
    return [
        address
        for (bus, kind), session in Session.iter_valid_session_classes()
        if bus in local and kind == "INSTR"
        for address in session.list_resources()
    ]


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
