"""`ivbench screen`: rank a batch of cells against its mean cell."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ivbench.cli.command import Details, Json
from ivbench.cli.console import err, print_json, warn
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import check_output, exit_with_failures, staged_progress, write_output
from ivbench.cli.translate import Coefficients, Procedure, ToIrradiance, ToTemperature, target_of
from ivbench.errors import UsageError

if TYPE_CHECKING:
    from ivbench.files.importer import ImportOptions


@with_import_flags
def screen(
    paths: Paths,
    options: "ImportOptions",
    select: Annotated[int | None, Option(metavar="K", help="Choose the K best-matched cells for an array.")] = None,
    rank_methods: Annotated[bool, Option("--rank-methods", help="Rank ways of fitting by consistency.")] = False,
    restarts: Annotated[int, Option(metavar="N", help="Fit the first-ranked cell from N random starts.")] = 0,
    model: Annotated[str, Option(metavar="M", help="The diode model of all cells.")] = "auto",
    method: Annotated[str, Option(metavar="M", help="How each cell is fitted.")] = "chi2",
    at_voltage: Annotated[
        float | None, Option(metavar="V", help="Compare --select with a choice by the current here. Default: Vmp.")
    ] = None,
    drop_outliers: Annotated[bool, Option("--drop-outliers", help="Leave outliers out of the mean cell.")] = False,
    only: Annotated[str, Option(metavar="TEXT", help="Screen the curves with this in their name.")] = "",
    to_irradiance_W_m2: ToIrradiance = None,
    to_temperature_C: ToTemperature = None,
    procedure: Procedure = None,
    coefficients: Coefficients = None,
    example: Annotated[bool, Option("--example", help="First write 50 simulated cells into the folder PATH.")] = False,
    outputs: Annotated[
        list[Path] | None, Option("--out", metavar="FILE", help="Also write .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Rank a batch of cells by how far each lies from the mean cell."""
    from ivbench.analysis import screening
    from ivbench.analysis.screening.on_disk import screen_paths
    from ivbench.analysis.screening.procedure import check_choices
    from ivbench.analysis.screening.restarts import check_starts
    from ivbench.parallel import usable_processors

    check_choices(model, method, select, at_voltage)
    asked = to_irradiance_W_m2, to_temperature_C, procedure, coefficients
    target = target_of(*asked) if any(one is not None for one in asked) else None
    if restarts:
        check_starts(restarts)
    for path in outputs or ():
        check_output(path)
    if example:
        paths = _write_example(paths)
    with staged_progress() as progress:
        choices: dict[str, Any] = {"select": select, "at_voltage": at_voltage, "drop_outliers": drop_outliers}
        choices |= {"processes": usable_processors(), "translate_to": target}
        result = screen_paths(paths, options, only=only, progress=progress, model=model, method=method, **choices)
        if rank_methods:
            result = screening.rank_methods(result, progress=progress)
        if restarts:
            check = screening.restart_check(result.ranking[0].cell.curve, restarts, model, progress=progress)
            result = replace(result, restarts=check)
    if as_json:
        print_json(result.to_dict())
        for warning in result.warnings:
            warn(warning)
    else:
        from ivbench.cli.drawing import draw_digest
        from ivbench.present.batch_report import batch_digest

        draw_digest(batch_digest(result), details)
    for path in outputs or ():
        write_output(result, path)
    exit_with_failures(result)


def _write_example(paths: list[Path]) -> list[Path]:
    from ivbench.analysis.screening.on_disk import write_example_batch

    if len(paths) != 1:
        raise UsageError(
            "--example writes into one folder. Give a single PATH, such as: ivbench screen batch --example"
        )
    files = write_example_batch(paths[0])
    err.print(f"Wrote {len(files)} simulated cells into {paths[0]}", soft_wrap=True)
    return files
