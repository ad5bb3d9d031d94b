"""`ivbench intensity`: what several light levels say with no diode model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ivbench.cli.command import Details, Json
from ivbench.cli.console import print_json
from ivbench.cli.fit import check_name
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import Pixel, check_output, write_output
from ivbench.names import MODELS

if TYPE_CHECKING:
    from ivbench.files.importer import ImportOptions


@with_import_flags
def intensity(
    paths: Paths,
    options: "ImportOptions",
    model: Annotated[str, Option(metavar="M", help="Of the fit whose R_s is set beside the others.")] = "auto",
    at_temperature_C: Annotated[
        float | None,
        Option("--at-temperature", metavar="°C", help="Which of several temperatures. Default: the nearest to 25."),
    ] = None,
    pixel: Pixel = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Also write .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Find R_s, the ideality and the pseudo fill factor from several light levels."""
    check_name("--model", model, MODELS)
    if out:
        check_output(out)

    from ivbench.analysis.intensity import analyse_intensity
    from ivbench.analysis.intensity.on_disk import read_light_levels
    from ivbench.cli.drawing import draw_digest
    from ivbench.present.intensity import intensity_digest

    measured = read_light_levels(*paths, options=options, pixel=pixel)
    result = analyse_intensity(measured, model, at_temperature_C=at_temperature_C)
    if as_json:
        print_json(result.to_dict())
    else:
        draw_digest(intensity_digest(result), details)
    if out:
        write_output(result, out)
