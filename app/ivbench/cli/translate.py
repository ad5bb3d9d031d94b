"""`ivbench translate`: curves at another irradiance and temperature."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ivbench.cli.command import Details, Json
from ivbench.cli.console import err, print_error, print_json
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import Pixel, check_output, staged_progress, write_output
from ivbench.errors import DataError

if TYPE_CHECKING:
    from ivbench.analysis.translation import Target
    from ivbench.files.importer import ImportOptions

ToIrradiance = Annotated[float | None, Option("--to-irradiance", metavar="W/M2", help="Translate to this; else 1000.")]
ToTemperature = Annotated[float | None, Option("--to-temperature", metavar="°C", help="Translate to this; else 25.")]
Procedure = Annotated[
    int | None, Option(metavar="1|2|4", help="Of IEC 60891. Default: 1, or 4 where Voc's slope is unknown.")
]
Coefficients = Annotated[
    list[str] | None,
    Option(
        "--coefficient",
        metavar="NAME=X",
        help="Such as beta=-2.4e-3, or R_s=0.1+-0.01: alpha, beta, R_s, kappa; for procedure 2 alpha_rel, beta_rel, "
        "B1, B2, Voc_STC, R_s, kappa.",
    ),
]


@with_import_flags
def translate(
    paths: Paths,
    options: "ImportOptions",
    to_irradiance_W_m2: ToIrradiance = None,
    to_temperature_C: ToTemperature = None,
    procedure: Procedure = None,
    coefficients: Coefficients = None,
    one_device: Annotated[
        bool, Option(" /--different-cells", help="The curves are not of one device: find no coefficient from them.")
    ] = True,
    pixel: Pixel = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", readable=False, help="Write each curve into this folder.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Also write .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Carry curves to another irradiance and temperature, after IEC 60891."""
    from ivbench.analysis import translation
    from ivbench.analysis.one_device import of_one_pixel
    from ivbench.cli.drawing import draw_digest
    from ivbench.files.importer import read_all
    from ivbench.output.translated_curves import write_translated
    from ivbench.present.translation import translation_digest

    target = target_of(to_irradiance_W_m2, to_temperature_C, procedure, coefficients)
    if report:
        check_output(report)
    with staged_progress() as progress:
        curves, failures = read_all(paths, options, progress)
    if not curves:
        raise DataError(" ".join(f"{one.source}: {one.error}" for one in failures[:3]) or "There is no curve.")
    result = translation.translate_to(
        target, of_one_pixel(curves, pixel) if one_device or pixel else curves, one_device
    )
    if as_json:
        print_json(result.to_dict())
    else:
        draw_digest(translation_digest(result), details)
    if out:
        err.print(f"Wrote {len(write_translated(result, out))} files into {out}", soft_wrap=True)
    if report:
        write_output(result, report)
    for failure in failures:
        print_error(f"{failure.source}: {failure.error}")
    raise Exit(1 if failures else 0)


def target_of(watts: float | None, celsius: float | None, procedure: int | None, texts: list[str] | None) -> "Target":
    from ivbench.analysis.translation.target import Target, parse_coefficients

    return Target(watts, celsius, procedure, parse_coefficients(texts))
