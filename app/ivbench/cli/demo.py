"""`ivbench demo`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from ivbench.cli.command import Details
from ivbench.cli.run_flags import Seed


def demo(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder. Default: a new demo-run.")] = None,
    seed: Seed = None,
    details: Details = False,
) -> None:
    """Measure a simulated silicon cell at seven temperatures, and set the fits beside the truth."""
    from ivbench.cli.terminal_run import run_in_terminal
    from ivbench.config import example_configs, load_config

    names = (Path("demo-run" if number == 1 else f"demo-run-{number}") for number in count(1))
    folder = out or next(name for name in names if not name.exists())
    run_in_terminal(load_config(example_configs()["demo"]), folder, True, details, quiet=True, seed=seed)
