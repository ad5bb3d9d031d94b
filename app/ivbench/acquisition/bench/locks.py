"""Keeping two programs on this computer off one instrument, whoever started them."""

import hashlib
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from ivbench.acquisition.bench.computer_lock import ComputerLock
from ivbench.errors import IvbenchError

# A guardian ends itself after this long, whatever its instruments do.
GUARDIAN_LIFE_S = 45.0
# The system may free a dead program's locks a moment after its pipes.
_HANDOVER_S = 2.0
_POLL_S = 0.02


@contextmanager
def instruments_locked(addresses: Mapping[str, str]) -> Iterator[None]:
    """Waits for the guardian of a run that has just died, but not for another run."""
    with ExitStack() as held:
        for role, address in addresses.items():
            lock, guardian = _locks(address)
            try:
                taken = _take_after(lock, guardian)
            except OSError as error:
                raise IvbenchError(f"Cannot lock the {role}: {error}. Close other programs, and try again.") from None
            if not taken:
                raise IvbenchError(f"Another run is using the {role} at {address}. Let it finish, or stop it.")
            held.callback(lock.release)
        yield


@contextmanager
def locked_for_guardian(addresses: Mapping[str, str]) -> Iterator[list[str]]:
    """Gives the roles whose instruments it holds. The others have gone to a new run."""
    deadline, roles = time.monotonic() + _HANDOVER_S, []
    with ExitStack() as held:
        for role, address in addresses.items():
            lock, guardian = _locks(address)
            held.callback(guardian.release)
            held.callback(lock.release)
            if _take_by(guardian, deadline) and _take_by(lock, deadline):
                roles.append(role)
        yield roles


def _take_after(lock: ComputerLock, guardian: ComputerLock) -> bool:
    deadline = time.monotonic() + GUARDIAN_LIFE_S
    while not lock.take():
        if not guardian.is_held_by_another() or time.monotonic() > deadline:
            # The guardian may have left between the two looks.
            return lock.take()
        time.sleep(_POLL_S)
    return True


def _take_by(lock: ComputerLock, deadline: float) -> bool:
    while not lock.take():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_S)
    return True


def _locks(address: str) -> tuple[ComputerLock, ComputerLock]:
    """The instrument's own, and one that says that its holder is only a guardian."""
    name = hashlib.sha256(_canonical(address).encode(errors="replace")).hexdigest()[:24]
    return ComputerLock(f"ivbench-{name}"), ComputerLock(f"ivbench-{name}-guardian")


def _canonical(address: str) -> str:
    """GPIB::24 and gpib0::24::INSTR are one instrument, and so are COM3 and ASRL3."""
    text = address.strip().upper().removesuffix("::INSTR").replace("::LOCALHOST::", "::127.0.0.1::")
    text = re.sub(r"^(?:ASRL)?COM(\d+)$", r"ASRL\1", text).removesuffix("::INST0")
    return re.sub(r"^([A-Z]+)::", r"\g<1>0::", text)
