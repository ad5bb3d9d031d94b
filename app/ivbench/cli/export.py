"""`ivbench export`: the results as a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ivbench.cli.import_flags import with_import_flags
from ivbench.cli.output import Inputs, Method, Model, analyse_and_write
from ivbench.files.destination import EXPORT_SUFFIXES, check_destination

if TYPE_CHECKING:
    from ivbench.files.importer import ImportOptions


@with_import_flags
def export(
    paths: Inputs,
    options: "ImportOptions",
    out: Annotated[Path, typer.Option(metavar="FILE", readable=False, help=".csv, .xlsx or .json.")],
    model: Model = None,
    method: Method = None,
) -> None:
    """Write the results as a table, with units, uncertainties and status."""
    check_destination(out, EXPORT_SUFFIXES)
    analyse_and_write(paths, options, model, method, out)
