"""`ivbench screen`: rank a batch of cells against its mean cell."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich import box
from rich.table import Table
from rich.text import Text
from typer import Option

from ivbench.cli.console import err, out, print_json, warn
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import check_output, exit_with_failures, staged_progress, write_output
from ivbench.errors import UsageError

if TYPE_CHECKING:
    from ivbench.analysis.screening import ScreeningResult
    from ivbench.files.importer import ImportOptions
    from ivbench.present import document

_MOST_ROWS = 60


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
    example: Annotated[bool, Option("--example", help="First write 50 simulated cells into the folder PATH.")] = False,
    outputs: Annotated[
        list[Path] | None, Option("--out", metavar="FILE", help="Also write .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
) -> None:
    """Rank a batch of cells by how far each lies from the mean cell."""
    from ivbench.analysis import screening
    from ivbench.analysis.screening.on_disk import screen_paths
    from ivbench.analysis.screening.procedure import check_choices
    from ivbench.analysis.screening.restarts import check_starts

    check_choices(model, method, select, at_voltage)
    if restarts:
        check_starts(restarts)
    for path in outputs or ():
        check_output(path)
    if example:
        paths = _write_example(paths)
    with staged_progress() as progress:
        choices = {"select": select, "at_voltage": at_voltage, "drop_outliers": drop_outliers}
        result = screen_paths(paths, options, only=only, progress=progress, model=model, method=method, **choices)
        if rank_methods:
            result = screening.rank_methods(result, progress=progress)
        if restarts:
            check = screening.restart_check(result.ranking[0].cell.curve, restarts, model, progress=progress)
            result = replace(result, restarts=check)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_tables(result)
    for warning in result.warnings:
        warn(warning)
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


def _print_tables(result: "ScreeningResult") -> None:
    from ivbench.present import batch as tables
    from ivbench.present.document import SIMULATED_NOTICE

    shown = [tables.ranking_table(result, _MOST_ROWS), tables.mean_cell_table(result)]
    for table in [*shown, *tables.optional_tables(result, _MOST_ROWS).values()]:
        out.print(table.caption, style="dim")
        out.print(_as_rich(table))
        out.print()
    if result.simulated:
        out.print(SIMULATED_NOTICE, style="yellow")
    for name, text in tables.summary(result):
        out.print(Text.assemble((f"{name}: ", "bold"), text))


def _as_rich(table: "document.Table") -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, name in enumerate(table.header):
        is_text = column in table.text_columns
        grid.add_column(Text(name), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for index, row in enumerate(table.rows):
        grid.add_row(*map(Text, row), style="cyan" if index in table.marked else None)
    return grid
