"""`ivbench gui`: open the window."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from ivbench.errors import IvbenchError, UsageError

NO_DISPLAY = (
    "There is no display to open the window on. Log in to a desktop, connect with `ssh -X`, or install a virtual "
    "display (`sudo apt install xvfb`). `ivbench run`, `ivbench fit` and `ivbench demo` need no screen."
)
QT_LIBRARIES = (
    "On Debian or Ubuntu, install Qt's system libraries with `sudo apt install libegl1 libgl1 libglib2.0-0 "
    "libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0`."
)


def gui(
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CONFIG | RUN]", help="A config to set up from, or a run folder or data file to review."
        ),
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Start with the instruments simulated.")] = False,
) -> None:
    """Open the window. With no config it has the last set-up, or at first the simulated bench."""
    if path is not None and not path.exists():
        raise UsageError(f"{path} does not exist. Give a config, a run folder or a data file.")
    has_screen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform.startswith("linux") and not has_screen:
        raise IvbenchError(NO_DISPLAY)
    try:
        from ivbench.gui.application import run_window
    except ImportError as error:
        cure = (
            QT_LIBRARIES
            if ".so" in str(error)
            else "Install it again with `pip install --force-reinstall PySide6-Essentials`."
        )
        raise IvbenchError(f"Qt cannot be loaded ({error}). {cure}") from None
    raise typer.Exit(run_window(path, simulate, _explain_failed_start))


def _explain_failed_start(messages: str) -> str:
    if "could not connect to display" in messages:
        return NO_DISPLAY
    return f"Qt cannot open a window ({messages.splitlines()[0]}). {QT_LIBRARIES}"
