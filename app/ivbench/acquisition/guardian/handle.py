"""The run's side: starting a guardian, telling it what there is to undo, and dismissing it.

They share one pipe, with a line of JSON for each message. The system closes it when the run dies, however that happens.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, Self

from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.events import Notice

READY = b"guarding\n"
_COMMAND = ("-P", "-m", "ivbench.acquisition.guardian")
# A first start under a virus scanner is slow.
_START_S = 60.0
_EXIT_S = 5.0
_POLL_S = 0.05


class Guardian:
    """It starts up while the instruments are being connected. Leaving the block dismisses it."""

    def __init__(self, bench: Bench, folder: Path) -> None:
        self._bench, self._folder = bench, folder
        self._process: subprocess.Popen[bytes] | None = None
        self._answered = threading.Event()
        self._dismissed = False
        self._listener = threading.Thread(target=self._listen, name="guardian", daemon=True)

    def __enter__(self) -> Self:
        bench = self._bench
        try:
            self._process = _start()
        except OSError as error:
            self._lost(f"could not be started ({error})")
            return self
        _running.add(self)
        self._listener.start()
        addresses, log = dict(bench.access.addresses), str(self._folder.absolute() / "run.log")
        self._send({"config": bench.config.model_dump(), "addresses": addresses, "log": log})
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed = True
        self._send({"dismissed": True})
        self._close_pipe()
        if process := self._process:
            if not self._answered.is_set():
                process.kill()
            self._listener.join(_EXIT_S)
            process.kill()
            process.wait()

    def arm(self) -> None:
        """Once the instruments have answered. Returns when the guardian stands ready, so nothing goes on before."""
        bench = self._bench
        bench.on_take_over = self._brief
        self._brief()
        for _ in range(round(_START_S / _POLL_S)):
            if self._answered.wait(_POLL_S):
                return
            bench.pace.checkpoint()
        self._lost(f"did not start within {_START_S:g} s")

    def _brief(self) -> None:
        bench = self._bench
        identities = {name: bench.instruments[name].identity for name in bench.instruments_to_undo()}
        self._send({"identities": identities, "taken_over": sorted(bench.taken_over)})

    def _send(self, message: dict[str, Any]) -> None:
        # A guardian that has gone is reported by the listener.
        with contextlib.suppress(OSError, ValueError):
            if self._process and self._process.stdin:
                line = memoryview(json.dumps(message).encode() + b"\n")
                while line:
                    line = line[self._process.stdin.write(line) :]

    def _listen(self) -> None:
        assert self._process is not None
        assert self._process.stdout is not None
        last_words = b""
        with self._process.stdout as lines:
            for line in lines:
                if line == READY:
                    self._answered.set()
                else:
                    last_words = line
        if not self._dismissed:
            self._lost(f"has ended ({last_words.decode(errors='replace').strip() or 'it was killed'})")

    def _lost(self, how: str) -> None:
        text = f"The guardian {how}. The run goes on, but if it is killed, nothing will switch the source off."
        self._bench.emit(Notice("warning", text))
        self._answered.set()

    def _close_pipe(self) -> None:
        _running.discard(self)
        with contextlib.suppress(OSError):
            if self._process and self._process.stdin:
                self._process.stdin.close()


_running: set[Guardian] = set()


def _close_inherited() -> None:
    """A forked worker would hold the pipe open after the run has died."""
    for guardian in list(_running):
        guardian._close_pipe()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited)


def _start() -> subprocess.Popen[bytes]:
    # It must find the packages that the run found, other people's drivers among them.
    paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    env = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "bufsize": 0}
    return start_apart(["--hand-on"] if sys.platform == "win32" else [], env=env, **pipes)


def start_apart(arguments: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Outside this process's group, terminal and job, so that what ends those does not end the guardian."""
    command = [sys.executable or "python", *_COMMAND, *arguments]
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            return subprocess.Popen(command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options)
        except PermissionError:
            # Some jobs let nothing leave.
            return subprocess.Popen(command, creationflags=flags, **options)
    return subprocess.Popen(command, start_new_session=True, **options)
