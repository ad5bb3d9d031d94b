"""Loading a VISA library, and searching the buses that it can reach."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ivbench_drivers.errors import InstrumentError

if TYPE_CHECKING:
    from pyvisa import ResourceManager

_NAMES = {"GPIB": "GPIB", "USB": "USB", "ASRL": "Serial ports", "TCPIP": "The network"}
_CURES = {
    "GPIB": "Install the adapter's driver (NI-488.2 or Keysight IO Libraries; linux-gpib on Linux). "
    "For a Prologix adapter, give bench.gpib_adapter and type the address.",
    "USB": "Install a vendor's VISA; or give the instrument the WinUSB driver on Windows, or a udev rule on Linux.",
    "ASRL": "Reinstall pyserial, or type the address.",
    "TCPIP": "Type the address, as the instrument's panel shows it.",
}


@dataclass(frozen=True)
class Search:
    """`unsearched` has a sentence for each bus that could not be searched, with its cure."""

    addresses: list[str]
    unsearched: dict[str, str]


def open_manager(library: str = "") -> "ResourceManager":
    """`library` is a path, "@ivi" or "@py". Left empty, a vendor's VISA is taken if there is one, else pyvisa-py."""
    import pyvisa

    failure = None
    for candidate in [library] if library else ["", "@py"]:
        try:
            with warnings.catch_warnings():
                # gpib-ctypes warns on every computer without GPIB. It is said when GPIB is wanted.
                warnings.filterwarnings("ignore", module="gpib_ctypes")
                return pyvisa.ResourceManager(candidate)
        except Exception as error:  # a broken VISA installation can raise anything
            failure = error
    raise InstrumentError(
        f"The VISA library {library or '@py'!r} cannot be loaded ({failure}). "
        "Give the path of a vendor's VISA library, or '@py' for pyvisa-py."
    ) from failure


def search_buses(manager: Any, network: bool) -> Search:
    addresses: set[str] = set()
    unsearched = {}
    for bus in [bus for bus in _NAMES if network or bus != "TCPIP"]:
        try:
            addresses.update(_lister(manager, bus)())
        except Exception as error:  # each bus has a library, and errors, of its own
            unsearched[bus] = f"{_NAMES[bus]} could not be searched ({error}). {_CURES[bus]}"
    return Search(sorted(addresses), unsearched)


def missing_library(manager: Any, address: str) -> str:
    """The cure, if this address is on a bus that pyvisa-py has no library for."""
    bus = next((bus for bus in _NAMES if address.upper().startswith(bus)), "")
    return _CURES[bus] if bus and _is_pyvisa_py(manager) and _lacks_library(bus) else ""


def _lister(manager: Any, bus: str) -> Callable[[], list[str]]:
    if not _is_pyvisa_py(manager):
        return partial(manager.list_resources, f"{bus}?*INSTR")
    if _lacks_library(bus):
        raise InstrumentError("no library for it is installed")
    # pyvisa-py broadcasts on the network whatever the query, so its buses are asked one by one.
    return _sessions()[bus, "INSTR"].list_resources


def _is_pyvisa_py(manager: Any) -> bool:
    return type(getattr(manager, "visalib", None)).__module__.startswith("pyvisa_py")


def _lacks_library(bus: str) -> bool:
    # GPIB instruments are always offered, for Prologix adapters. Only its INTFC tells whether there is a library.
    return (bus, "INTFC" if bus == "GPIB" else "INSTR") not in _sessions()


def _sessions() -> dict[tuple[str, str], Any]:
    from pyvisa_py.sessions import Session  # type: ignore[import-untyped]

    return {(bus.name.upper(), kind): session for (bus, kind), session in Session.iter_valid_session_classes()}
