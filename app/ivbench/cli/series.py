"""`ivbench series`: the temperature laws behind a set of curves."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Option

from ivbench.cli.command import Details, Json
from ivbench.cli.console import out as stdout
from ivbench.cli.console import print_error, print_json, warn
from ivbench.cli.fit import Fix, check_name, parse_fix
from ivbench.cli.import_flags import Paths, with_import_flags
from ivbench.cli.output import Method, Model, Pixel, check_output, staged_progress, write_output
from ivbench.errors import DataError, UsageError, suggest
from ivbench.names import METHODS, MODELS
from ivbench.physics.materials import BAND_GAPS, BandGap

if TYPE_CHECKING:
    from ivbench.analysis.pipeline import Flicker
    from ivbench.analysis.results import RunResults
    from ivbench.analysis.series.laws import SaturationLaw
    from ivbench.analysis.series.procedure import GapChoice
    from ivbench.files.importer import ImportOptions

Together = Annotated[bool, Option("--together", help="Also fit the dark and the illuminated curves as one.")]
Gap = Annotated[
    str | None,
    Option(metavar="GAP", help=f"In eV, or one of: {', '.join(BAND_GAPS)}, fit. Default: the run's, or silicon."),
]


@with_import_flags
def series(
    paths: Paths,
    options: "ImportOptions",
    model: Model = None,
    method: Method = None,
    fix: Fix = None,
    together: Together = False,
    band_gap: Gap = None,
    law: Annotated[
        str | None, Option(metavar="NAME", help="Of I_0: veissid (E_g/i) or activation (E_a/n_i). Default: by the fit.")
    ] = None,
    flicker: Annotated[
        float | None, Option(metavar="SHARE", help="Scatter of the light from point to point; 0.002 is 0.2 %.")
    ] = None,
    flicker_between_sweeps: Annotated[
        float | None, Option(metavar="SHARE", help="The same from sweep to sweep. Default: the flicker.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Also write .csv, .xlsx, .json, .html or .pdf.")
    ] = None,
    pixel: Pixel = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Fit curves at several temperatures, and find the laws behind them."""
    check_choices(model, method)
    check_name("--law", law or "veissid", ("veissid", "activation"))
    held, gap = parse_fix(fix) or None, parse_band_gap(band_gap)
    lamp = _flicker(flicker, flicker_between_sweeps)
    if out:
        check_output(out)

    from ivbench.analysis.pipeline import analyse_paths
    from ivbench.analysis.series.procedure import NOT_A_SERIES
    from ivbench.cli.drawing import draw_digest
    from ivbench.present.digest import series_digest

    with staged_progress() as progress:
        results = analyse_paths(
            paths,
            options,
            model,
            method,
            fix=held,
            together=together,
            band_gap=gap,
            law=cast("SaturationLaw | None", law),
            flicker=lamp,
            as_series=True,
            progress=progress,
        )
    results = results if pixel is None else results.of_pixel(pixel)
    if not (cells := [part for part in results.parts if part.series]):
        report_failures(results)
        raise DataError(
            "This run has sweeps at one temperature only. Use `ivbench fit`." if results.folder else NOT_A_SERIES
        )
    if as_json:
        print_json(_record(results))
    else:
        for place, cell in enumerate(cells):
            stdout.print(end="\n" * bool(place))
            draw_digest(series_digest(cell), details)
        for lacking in (part for part in results.parts if not part.series):
            warn(f"Pixel {lacking.pixel} has too few sweeps for a series.")
    failed = report_failures(results)
    if out:
        write_output(results, out)
    raise typer.Exit(1 if failed else 0)


def _record(results: "RunResults") -> dict[str, Any]:
    """Several pixels have a record each, by name."""
    if results.series is None:
        pixels = {name: one.series and _record(one) for name, one in results.by_pixel.items()}
        return {"pixels": pixels, "warnings": results.warnings}
    record = results.series.to_dict() | {"warnings": results.warnings}
    record["steps"] += [failure._asdict() for failure in results.failures]
    return record


def check_choices(model: str | None, method: str | None) -> None:
    check_name("--model", model or "auto", MODELS)
    check_name("--method", method or "chi2", METHODS)


def report_failures(results: "RunResults") -> bool:
    """Print each input that could not be read or fitted, and say whether there was one."""
    steps = (one for one in results.sweeps if one.fit is None)
    failures = [*results.failures, *((step.curve.source or step.curve.label, step.remark) for step in steps)]
    for source, error in failures:
        print_error(f"{source}: {error}")
    return bool(failures)


def parse_band_gap(text: str | None) -> "GapChoice":
    if text is None:
        return None
    if text.lower() == "fit":
        return "fit"
    if named := [gap for name, gap in BAND_GAPS.items() if name.lower() == text.lower()]:
        return named[0]
    try:
        energy_eV = float(text)
    except ValueError:
        raise UsageError(
            f"--band-gap has no choice '{text}'. {suggest(text, [*BAND_GAPS, 'fit'])} Or give eV."
        ) from None
    if not 0.1 <= energy_eV <= 6:
        raise UsageError(f"--band-gap is {text}. Give it in eV, between 0.1 and 6.")
    return BandGap(energy_eV)


def _flicker(within: float | None, between: float | None) -> "Flicker | None":
    from ivbench.analysis.pipeline import Flicker

    if within is None and between is None:
        return None
    lamp = Flicker(within or 0.0, within or 0.0 if between is None else between)
    if not all(0 <= share <= 0.2 for share in lamp):
        raise UsageError("Flicker is a fraction between 0 and 0.2. For 0.2 %, give 0.002.")
    return lamp
