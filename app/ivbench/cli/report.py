"""`ivbench report`: the results as a document."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ivbench.cli.import_flags import with_import_flags
from ivbench.cli.output import Inputs, Method, Model, analyse_and_write
from ivbench.files.destination import REPORT_SUFFIXES, check_destination

if TYPE_CHECKING:
    from ivbench.files.importer import ImportOptions


@with_import_flags
def report(
    paths: Inputs,
    options: "ImportOptions",
    out: Annotated[Path, typer.Option(metavar="FILE", readable=False, help=".html or .pdf.")],
    model: Model = None,
    method: Method = None,
) -> None:
    """Write one self-contained report, with curves, fits, laws and warnings."""
    check_destination(out, REPORT_SUFFIXES)
    analyse_and_write(paths, options, model, method, out)
