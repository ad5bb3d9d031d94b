"""`ivbench export`: the results as a table, or the device for pvlib or SPICE."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ivbench.cli.console import err, warn
from ivbench.cli.import_flags import with_import_flags
from ivbench.cli.output import (
    Inputs,
    Method,
    Model,
    Pixel,
    analyse_inputs,
    exit_with_failures,
    staged_progress,
    write_output,
)
from ivbench.cli.series import Gap, parse_band_gap
from ivbench.files.destination import EXPORT_SUFFIXES, check_destination

if TYPE_CHECKING:
    from ivbench.files.importer import ImportOptions

_OUT = f"Ends in {', '.join(EXPORT_SUFFIXES)}; or in anything, with --format."


@with_import_flags
def export(
    paths: Inputs,
    options: "ImportOptions",
    out: Annotated[Path, Option(metavar="FILE", readable=False, help=_OUT)],
    format: Annotated[
        str | None, Option(metavar="pvlib|spice", help="Write the fitted device: De Soto's parameters, or a circuit.")
    ] = None,
    model: Model = None,
    method: Method = None,
    band_gap: Gap = None,
    pixel: Pixel = None,
) -> None:
    """Write the results as a table, or the device for pvlib or SPICE."""
    from ivbench.output.devices import check_device_file, export_device

    if format is None:
        check_destination(out, EXPORT_SUFFIXES)
    else:
        check_device_file(out, format := format.lower())
    gap = parse_band_gap(band_gap)
    with staged_progress() as progress:
        results = analyse_inputs(paths, options, model, method, pixel, progress, gap)
    if format is None:
        write_output(results, out)
    else:
        for finding in export_device(results, out, format):  # type: ignore[arg-type]  # A batch is refused.
            if finding.severity == "note":
                err.print(finding.sentence, style="dim")
            else:
                warn(finding.sentence)
        err.print(f"Wrote {out}", soft_wrap=True)
    exit_with_failures(results)
