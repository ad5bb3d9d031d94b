"""A named lock that holds for every account on this computer, and that the system frees when its holder dies.

Where it can, it uses no file: accounts have temporary folders of their own, and cannot open each other's files.
"""

import ctypes
import errno
import os
import socket
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

_ERROR_ACCESS_DENIED, _ERROR_ALREADY_EXISTS = 5, 183
_SHARED_FOLDER = Path("/var/tmp")

Release = Callable[[], object]


class ComputerLock:
    def __init__(self, name: str) -> None:
        self._name = name
        self._release: Release | None = None

    def take(self) -> bool:
        """At once. False if another has it, be it in this program."""
        self._release = _take(self._name)
        if self._release:
            _held.add(self)
        return self._release is not None

    def release(self) -> None:
        release, self._release = self._release, None
        _held.discard(self)
        if release:
            release()

    def is_held_by_another(self) -> bool:
        free = self.take()
        self.release()
        return not free


_held: set[ComputerLock] = set()


def _close_inherited() -> None:
    """A forked worker would keep the locks of a run that has died. Closing its copies leaves the parent's held."""
    for lock in list(_held):
        lock.release()


if sys.platform == "win32":

    def _take(name: str) -> Release | None:
        """A kernel object lasts while a handle to it is open. Another account's cannot even be opened."""
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateMutexW.restype = ctypes.c_void_p
        handle = kernel.CreateMutexW(None, False, f"Global\\{name}")
        error = ctypes.get_last_error()
        if not handle:
            if error == _ERROR_ACCESS_DENIED:
                return None
            raise ctypes.WinError(error)
        close = partial(kernel.CloseHandle, ctypes.c_void_p(handle))
        if error == _ERROR_ALREADY_EXISTS:
            close()
            return None
        return close

else:
    import fcntl

    os.register_at_fork(after_in_child=_close_inherited)

    def _take(name: str) -> Release | None:
        return _take_name(name) if sys.platform == "linux" else _take_file(_SHARED_FOLDER / f"{name}.lock")

    def _take_name(name: str) -> Release | None:
        """Linux gives an abstract name to one local socket at a time. Nothing listens on it."""
        holder = socket.socket(socket.AF_UNIX)
        try:
            holder.bind(f"\0{name}")
        except OSError as error:
            holder.close()
            if error.errno == errno.EADDRINUSE:
                return None
            raise
        return holder.close

    def _take_file(path: Path) -> Release | None:
        """Opened only to read, which is enough for a lock and allowed to every account."""
        try:
            file = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_EXCL)
            os.fchmod(file, 0o444)
        except FileExistsError:
            file = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(file)
            return None
        return partial(os.close, file)
