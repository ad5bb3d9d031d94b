"""`ivbench sim serve`."""

import contextlib
import json
import os
import signal
import threading
import time
from typing import TYPE_CHECKING

import typer

from ivbench.cli.console import err
from ivbench.cli.run_flags import ConfigPath, Seed
from ivbench.errors import IvbenchError

if TYPE_CHECKING:
    from ivbench_sim.bench import SimulatedBench

sim = typer.Typer(help="Work with the simulated instruments.", no_args_is_help=True, rich_markup_mode=None)


@sim.command()
def serve(config: ConfigPath, seed: Seed = None) -> None:
    """Put a config's simulated instruments on loopback TCP.

    They run in real time until Ctrl-C. The first line of output is JSON that gives each role's VISA address.
    """
    from ivbench.acquisition.bench.simulation import simulated_bench
    from ivbench.acquisition.clock import RealClock
    from ivbench.config import load_config
    from ivbench_sim.server import BenchServer

    settings = load_config(config)
    bench = simulated_bench(settings, RealClock(), seed)
    by_hand = bench.spec.wiring.shutter == "manual"
    if by_hand:
        bench.set_shutter(settings.plan.sweeps[0].lit)
    try:
        server = BenchServer(bench)
    except OSError as error:
        raise IvbenchError(f"No port can be opened on this computer ({error}). Check its firewall.") from None
    with server:
        print(json.dumps(server.addresses), flush=True)
        flags = " ".join(f"--resource {role}={address}" for role, address in server.addresses.items())
        err.print(f"Serving until Ctrl-C. To measure here, give `ivbench run` these:\n{flags}", soft_wrap=True)
        if by_hand:
            _offer_shutter(bench)
        # Unlike a wait on an event, a sleep gives way to Ctrl-C on Windows too.
        while server.is_running:
            time.sleep(0.2)
    raise IvbenchError("The simulator stopped on an error of its own. Please report it, with the text above.")


def _offer_shutter(bench: "SimulatedBench") -> None:
    """No command reaches a shutter that is moved by hand, so the Enter key stands in for the hand."""

    def show() -> None:
        err.print(f"The shutter is {'open' if bench.shutter_is_open else 'closed'}. Press Enter here to move it.")

    def follow_keyboard() -> None:
        # A thread that waits in sys.stdin holds a lock that the interpreter needs at its exit.
        with contextlib.suppress(OSError):
            while typed := os.read(0, 1):
                if typed == b"\n":
                    bench.set_shutter(not bench.shutter_is_open)
                    show()

    if hasattr(signal, "SIGTTIN"):
        # Else a shell would suspend the server for reading while in the background.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    show()
    threading.Thread(target=follow_keyboard, daemon=True).start()
