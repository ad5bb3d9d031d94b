"""`ivbench check`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ivbench.cli.console import err, out, print_error, warn
from ivbench.cli.run_flags import (
    ConfigPath,
    Resources,
    Simulate,
    TraceFile,
    checked_trace_file,
    parse_resources,
    tracing,
)
from ivbench.errors import UsageError
from ivbench.formatting import format_duration, format_value

if TYPE_CHECKING:
    from ivbench.config import Config

Resistor = Annotated[
    float | None, typer.Option(metavar="OHMS", help="Test the whole bench on this resistor, in place of the cell.")
]


def check(
    config: ConfigPath,
    simulate: Simulate = False,
    resource: Resources = None,
    trace: TraceFile = None,
    resistor: Resistor = None,
) -> None:
    """Validate a config, show its plan, and send its set-up with the output off. Or test the bench on a resistor."""
    from ivbench.config import load_config

    settings, resources = load_config(config), parse_resources(resource)
    if simulate and resources:
        raise UsageError("A simulation has instruments of its own. Give --simulate or --resource, not both.")
    if resistor is not None:
        return _self_test(settings, resistor, simulate, resources, trace)
    from ivbench.acquisition.bench.check import check_bench
    from ivbench.cli.drawing import draw
    from ivbench.present.table import Cell, Table

    _print_plan(settings, simulate)
    with tracing(trace) as log:
        found = check_bench(settings, simulate, resources, log)
    rows = [[one.role, (one.identity or "").replace(",", ", ") or Cell("failed", "bad"), one.address] for one in found]
    out.print()
    draw(Table("", ["Simulated" if simulate else "Role", "Identity", "Address"], rows, range(3)))
    for one in found:
        for note in one.notes:
            warn(note)
        if one.error:
            print_error(one.error)
    if any(one.error for one in found):
        raise typer.Exit(1)
    out.print("\nThe config is valid, and every instrument answers and takes its set-up.", style="green")


def _self_test(config: Config, ohms: float, simulate: bool, resources: dict[str, str], trace: Path | None) -> None:
    from ivbench.acquisition.selftest import self_test
    from ivbench.cli.drawing import draw, draw_digest
    from ivbench.present.document import Paragraph
    from ivbench.present.self_test import self_test_digest, uncertainty_blocks
    from ivbench.present.table import Cell

    file = checked_trace_file(trace) or Path(f"self-test-{datetime.now():%Y%m%d-%H%M%S}.log")
    with err.status("") as status:
        result = self_test(config, ohms, simulate, resources=resources, trace_file=file, progress=status.update)
    draw_digest(self_test_digest(result))
    out.print()
    verdict = Cell("The bench passes.", "good") if result.passed else Cell("The bench fails its self-test.", "bad")
    draw(*uncertainty_blocks(result), Paragraph(f"For a bug report, every exchange is in {file}"), Paragraph(verdict))
    if not result.passed:
        raise typer.Exit(1)


def _print_plan(config: Config, simulate: bool) -> None:
    from ivbench.acquisition.engine.schedule import Schedule
    from ivbench.cli.drawing import draw
    from ivbench.present.document import Facts, Paragraph
    from ivbench.present.table import Table

    sample, limits, schedule = config.sample, config.sample.limits, Schedule(config, simulate)
    power = f", {format_value(limits.max_power_W, 'W')}" if limits.max_power_W else ""
    steps = ", ".join(f"{celsius:g}" for celsius in config.plan.temperatures_C)
    safe = (
        f"{limits.min_voltage_V:g} to {limits.max_voltage_V:g} V, {format_value(limits.max_current_A, 'A')}"
        f"{power}, {limits.min_temperature_C:g} to {limits.max_temperature_C:g} °C"
    )
    steps = f"{steps} °C" if steps else "one, at the temperature found"
    if levels := config.plan.irradiances_W_m2:
        steps += f"; each at {', '.join(f'{level:g}' for level in levels)} W/m²"
    rows = [
        [plan.kind, plan.describe(), *(role.upper() for role in config.meters(plan)), format_duration(seconds)]
        for plan, seconds in zip(config.plan.sweeps, schedule.sweeps, strict=True)
    ]
    settling = f", of which {format_duration(sum(schedule.settling))} for settling" if any(schedule.settling) else ""
    draw(
        Facts([("Sample", sample.name), ("Limits", safe), ("Steps", steps)]),
        Table("", ["Sweep", "What", "V by", "I by", "Takes"], rows, range(4)),
        Paragraph(f"Estimated duration: {format_duration(schedule.total_s)}{settling}"),
    )
