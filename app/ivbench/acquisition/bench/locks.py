"""Keeping two runs on this computer off one instrument. The system frees the lock of a program that dies."""

import hashlib
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ivbench.errors import IvbenchError


@contextmanager
def instruments_locked(addresses: Mapping[str, str]) -> Iterator[None]:
    with ExitStack() as held:
        for role, address in addresses.items():
            name = hashlib.sha256(_canonical(address).encode(errors="replace")).hexdigest()[:24]
            path = Path(tempfile.gettempdir()) / f"ivbench-{name}.lock"
            try:
                held.enter_context(FileLock(path, timeout=0, mode=0o666))
            except Timeout:
                raise IvbenchError(
                    f"Another run is using the {role} at {address}. Let it finish, or stop it."
                ) from None
            except OSError as error:
                raise IvbenchError(f"Cannot lock the {role}: {error}. If no run is going, delete {path}.") from None
        yield


def _canonical(address: str) -> str:
    """GPIB::24 and gpib0::24::INSTR are one instrument."""
    text = address.strip().upper().removesuffix("::INSTR").replace("::LOCALHOST::", "::127.0.0.1::")
    return re.sub(r"^([A-Z]+)::", r"\g<1>0::", text)
