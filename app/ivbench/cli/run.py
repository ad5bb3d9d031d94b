"""`ivbench run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ivbench.cli.command import Details
from ivbench.cli.run_flags import ConfigPath, Resources, Seed, Simulate, TraceFile, parse_resources, tracing


def run(
    config: ConfigPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run folder to make.")],
    simulate: Simulate = False,
    realtime: Annotated[bool, typer.Option("--realtime", help="Let a simulation take as long as the bench.")] = False,
    seed: Seed = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run in DIR.")] = False,
    resource: Resources = None,
    trace: TraceFile = None,
    details: Details = False,
) -> None:
    """Measure a plan, fit each sweep, and save it all in a run folder."""
    from ivbench.config import load_config

    settings, resources = load_config(config), parse_resources(resource)
    from ivbench.cli.terminal_run import run_in_terminal

    with tracing(trace) as log:
        options: dict[str, Any] = {"seed": seed, "resume": resume, "resources": resources, "trace": log}
        run_in_terminal(settings, out, simulate, details, speed=1.0 if realtime else float("inf"), **options)
