"""`ivbench check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from ivbench.cli.console import out, print_error, warn
from ivbench.cli.run_flags import ConfigPath, Resources, Simulate, TraceFile, parse_resources, tracing
from ivbench.errors import UsageError
from ivbench.formatting import format_duration, format_value

if TYPE_CHECKING:
    from ivbench.config import Config


def check(config: ConfigPath, simulate: Simulate = False, resource: Resources = None, trace: TraceFile = None) -> None:
    """Validate a config, show its plan and duration, and identify its instruments. Nothing is measured."""
    from ivbench.config import load_config

    settings, resources = load_config(config), parse_resources(resource)
    if simulate and resources:
        raise UsageError("A simulation has instruments of its own. Give --simulate or --resource, not both.")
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
    out.print("\nThe config is valid, and every instrument answers.", style="green")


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
