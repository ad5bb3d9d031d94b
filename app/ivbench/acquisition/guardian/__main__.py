"""The guardian's process: it waits on its pipe, and acts if that closes with no dismissal."""

import contextlib
import json
import os
import signal
import sys
import threading
import traceback
from datetime import datetime
from pathlib import Path
from typing import Any


def main() -> None:
    # What is meant for the run, or for all of an account's programs, must leave its guardian. It ends with the run.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if "--hand-on" in sys.argv:
        from ivbench.acquisition.guardian.handle import start_apart

        # Windows ends a "process tree" by following parents. This one leaves at once, which breaks the chain.
        start_apart([], stdin=sys.stdin, stdout=sys.stdout, stderr=sys.stdout)
    elif orders := _next_message():
        _guard(orders)


def _guard(orders: dict[str, Any]) -> None:
    """All is loaded beforehand: a run may die for want of memory, or because its files were replaced."""
    from ivbench.acquisition.bench.locks import GUARDIAN_LIFE_S, locked_for_guardian
    from ivbench.acquisition.guardian.handle import READY
    from ivbench.acquisition.guardian.rescue import prepared_access, rescue
    from ivbench.config import Config

    config = Config.model_validate(orders["config"])
    access = prepared_access(config, orders["addresses"])
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), READY)
    while message := _next_message():
        if "dismissed" in message:
            return
        orders |= message
    if not (identities := orders.get("identities")):
        return
    log = Path(orders["log"])
    limit = threading.Timer(GUARDIAN_LIFE_S, _give_up, [log])
    limit.daemon = True
    limit.start()
    try:
        with locked_for_guardian({role: access.addresses[role] for role in identities}) as held:
            warnings = rescue(config, access, {role: identities[role] for role in held}, orders["taken_over"])
            warnings += [
                f"The {role} was left to another run, which has it." for role in identities if role not in held
            ]
            _log(
                log, f"The run died without making the bench safe. {' '.join(warnings) or 'It is now confirmed safe.'}"
            )
    except Exception:
        _log(log, f"The run died, and the guardian failed. CHECK THE BENCH.\n{traceback.format_exc()}")


def _next_message() -> dict[str, Any] | None:
    """None once the run has gone, even in the middle of a line."""
    try:
        return json.loads(sys.stdin.buffer.readline())
    except (OSError, ValueError):
        return None


def _give_up(log: Path) -> None:
    # Writing may hang too, on a network drive that has gone.
    writer = threading.Thread(target=_log, args=(log, "The run died, and an instrument hangs. CHECK THE BENCH."))
    writer.start()
    writer.join(1.0)
    os._exit(1)


def _log(path: Path, text: str) -> None:
    # A run that died before its run.json must find its folder empty again.
    with contextlib.suppress(OSError):
        if path.with_name("run.json").exists():
            with path.open("a", encoding="utf-8", errors="replace") as file:
                file.write(f"{datetime.now().astimezone().isoformat(timespec='seconds')}  Guardian: {text}\n")


if __name__ == "__main__":
    main()
    # A VISA library's own clean-up can hang.
    os._exit(0)
