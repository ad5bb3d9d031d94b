"""The tables of a run, or of imported curves."""

from collections.abc import Callable, Iterator

from ivbench.analysis.end_points import IscVocRecord
from ivbench.analysis.results import RunResults, TrackingRecord
from ivbench.analysis.series import SeriesResult
from ivbench.analysis.simulated import is_simulated
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Flag
from ivbench.errors import DataError
from ivbench.findings import sentences
from ivbench.output.exports.light import INTENSITY_SHEETS, TRANSLATION_SHEETS, intensity_sheets, translation_sheets
from ivbench.output.exports.workbook import Row, Workbook, finding_rows
from ivbench.present.columns import ABOUT_THE_CURVE, record
from ivbench.present.values import tested_chi2_red

# The manual's lines for the columns that a row has besides those of its sweep.
OTHER_COLUMNS = {
    "sample": "The sample's name.",
    "number": "The sweep's number, as the report gives it.",
    "step": "The step of the plan, counted from 1.",
    "direction": "`forward` or `reverse`.",
    "hysteresis_index": "(P_reverse − P_forward)/P_reverse, on both scans of a pair.",
    "hysteresis_sigma": "Its standard uncertainty.",
    "hysteresis_p_value": "The chance of such a difference with no hysteresis.",
    "hysteresis_significant": "Whether that chance is under 1 %.",
    "hysteresis_basis": "`power`, or `area` for curves that have no maximum.",
    "stabilised_power_W": "Of a track: the power at its end.",
    "stabilised_power_W_sigma": "Its standard uncertainty.",
    "stabilised_voltage_V": "Of a track: the voltage at its end.",
    "stabilised_voltage_V_sigma": "Its standard uncertainty.",
    "stabilised_efficiency": "Of a track: the efficiency at its end.",
    "stabilised_efficiency_sigma": "Its standard uncertainty.",
    "drift_per_min": "Of a track: the power's relative change in a minute.",
    "simulated": "Whether the data is simulated.",
    "ivbench_export": "The version of this format.",
}


def run_workbook(results: RunResults) -> Workbook:
    if not (results.sweeps or results.records or results.failures):
        raise DataError("There is no complete sweep to export. A part sweep's points are in the folder sweeps.")
    simulated = is_simulated(results)
    sheets = {
        "Sweeps": _sweeps(results),
        "Laws": _of_each_series(results, _laws),
        "Temperature coefficients": _of_each_series(results, _coefficients),
        **_light_sheets(results),
        "Points": _points(results),
        "Warnings": finding_rows(results.findings),
    }
    return Workbook(sheets, lambda: _details(results) | {"simulated": simulated}, simulated)


def _details(results: RunResults) -> Row:
    """With the same χ²_red as the table beside it: none where it is no test."""
    details: Row = results.to_dict() | {"translation": results.translation and results.translation.to_dict()}
    for entry, one in zip(details["sweeps"], results.sweeps, strict=True):
        if one.fit:
            entry["chi2_red"] = entry["criteria"]["chi2_red"] = tested_chi2_red(one.fit)
    return details


def _sweeps(results: RunResults) -> Iterator[Row]:
    """A row for each I-V sweep, then one for each track, Isc and Voc, failed pixel and input that could not be read."""
    sample = {"sample": results.folder.corrected.sample.name} if results.folder else {}
    hysteresis = {
        (curve.source, curve.label): {f"hysteresis_{name}": value for name, value in pair.result.to_dict().items()}
        for pair in results.hysteresis
        for curve in (pair.forward, pair.reverse)
    }
    for number, one in enumerate(results.sweeps, 1):
        curve = one.curve
        own = {"sample": curve.identity.sample} if curve.identity.sample else sample
        yield own | {"number": number} | _sweep(one) | hysteresis.get((curve.source, curve.label), {})
    steps = {str(sweep.path): sweep.step + 1 for sweep in results.folder.sweeps} if results.folder else {}
    for track in results.tracking:
        yield sample | {"step": steps.get(track.curve.source)} | _track(track)
    for ends in results.records:
        if isinstance(ends, IscVocRecord):
            yield sample | {"step": steps.get(ends.curve.source)} | _isc_and_voc(ends)
    for condition, state, message in results.failed_pixels:
        yield sample | {"step": condition.step + 1, "pixel": condition.pixel, "status": state, "remark": message}
    for failure in results.failures:
        yield sample | {"status": "failed", "remark": failure.error, "source": failure.source}


def _sweep(one: SweepResult) -> Row:
    row: Row = {"step": one.sweep.step + 1, "direction": one.sweep.direction} if one.sweep else {}
    return row | record(one)


def _measured(name: str, value: float | None = None, sigma: float | None = None, *_: object) -> Row:
    return {name: value, f"{name}_sigma": sigma}


def _track(track: TrackingRecord) -> Row:
    row = record(SweepResult(track.curve, None, {}), ABOUT_THE_CURVE) | {"kind": "track", "source": track.curve.source}
    if (result := track.result) is None:
        return row | {"status": "failed", "remark": track.error}
    row |= {"status": "ok" if result.settled else "not-stable", "warnings": " ".join(sentences(track.findings))}
    if problem := next((one for one in track.findings if one.severity == "problem"), None):
        row |= {"status": "impossible", "remark": problem.message}
    row |= _measured("stabilised_power_W", *result.power_W) | _measured("stabilised_voltage_V", *result.voltage_V)
    return row | _measured("stabilised_efficiency", *(result.efficiency or ())) | {"drift_per_min": result.drift}


def _isc_and_voc(ends: IscVocRecord) -> Row:
    row = record(SweepResult(ends.curve, None, {}), ABOUT_THE_CURVE) | {"kind": "isc-voc", "source": ends.curve.source}
    row |= {"remark": " ".join(finding.message for finding in ends.findings)}
    if (pair := ends.pair) is None:
        return row | {"status": "failed"}
    row |= {"status": "ok", "temperature_K": pair.temperature_K}
    return row | _measured("Isc_A", pair.isc_A, pair.s_isc) | _measured("Voc_V", pair.voc_V, pair.s_voc)


def _light_sheets(results: RunResults) -> dict[str, Iterator[Row]]:
    """Worked out only when a sheet is read."""

    def rows(name: str) -> Iterator[Row]:
        for part in results.parts:
            sheets = intensity_sheets(part.intensity) if part.intensity else {}
            sheets |= translation_sheets(part.translation) if part.translation else {}
            yield from (row | ({"pixel": part.pixel} if part.pixel else {}) for row in sheets.get(name, ()))

    return {name: rows(name) for name in (*INTENSITY_SHEETS, *TRANSLATION_SHEETS)}


def _of_each_series(results: RunResults, rows: Callable[[SeriesResult], Iterator[Row]]) -> Iterator[Row]:
    for part in results.parts:
        pixel = {"pixel": part.pixel} if part.pixel else {}
        yield from (row | pixel for row in (rows(part.series) if part.series else ()))


def _laws(series: SeriesResult) -> Iterator[Row]:
    for group in series.groups.values():
        conventional = group.current_only.regression if group.current_only else None
        found = {"joint": group.joint, "regression": group.regression, "regression, current only": conventional}
        for method, laws in found.items():
            for name, coefficient in laws.parameters.items() if laws else ():
                about = {"saturation_law": laws.saturation_law, "rejected": laws.rejected} if laws else {}
                yield {"kind": group.kind, "method": method, "coefficient": name} | coefficient.to_dict() | about
        for name, line in group.activation.items():
            row = {"kind": group.kind, "method": "Arrhenius", "coefficient": f"E_a of {name}", "unit": "eV"}
            yield row | {"value": line.energy_eV, "sigma": line.sigma_eV, "status": "ok", "chi2_red": line.chi2_red}
        if corrected := group.corrected:
            row = {"kind": group.kind, "method": "Arrhenius of n_1·ln I_01", "coefficient": "E_a", "unit": "eV"}
            yield row | {"value": corrected.energy_eV, "sigma": corrected.sigma_eV, "status": "ok"}
    if voc := series.voc_at_0K:
        row = {"kind": "light", "method": "line through the warm sweeps", "coefficient": "Voc_at_0K", "unit": "V"}
        yield row | {"value": voc.value, "sigma": voc.sigma, "status": "ok"}


def _coefficients(series: SeriesResult) -> Iterator[Row]:
    for name, trend in series.trends.items():
        yield {
            "figure": name,
            "unit": trend.unit,
            "reference_K": trend.reference_K,
            **_measured("value", trend.value, trend.sigma),
            **_measured("slope_per_K", trend.slope, trend.slope_sigma),
            **_measured("relative_per_K", trend.relative, trend.relative_sigma),
            "chi2_red": trend.chi2_red,
            "sigma_from_scatter": trend.scaled,
            "sweeps": trend.n_steps,
        }


def _points(results: RunResults) -> Iterator[Row]:
    for number, one in enumerate(results.sweeps, 1):
        columns = _point_columns(one)
        for values in zip(*columns.values(), strict=True):
            yield {"number": number} | dict(zip(columns, values, strict=True))


def _point_columns(sweep: SweepResult) -> dict[str, list[object]]:
    curve, fit = sweep.curve, sweep.fit
    unit = "A_cm2" if curve.per_area else "A"
    arrays: Row = {"voltage_V": curve.voltage, f"current_{unit}": curve.current, "temperature_K": curve.temperature_K}
    if fit:
        # A fitted point has the model's current at its own temperature and light, as in the fit's RMSE.
        fitted = fit.current_at(curve.voltage)
        fitted[fit.problem.used] = fit.trial.current
        arrays |= {f"fitted_current_{unit}": fitted, f"sigma_total_{unit}": fit.budget.total}
        arrays |= {"residual_sigmas": fit.residuals, "used": fit.used}
    flags = [" ".join(str(flag.name).lower() for flag in Flag(bits)) for bits in curve.flags.tolist()]
    return {name: array.tolist() for name, array in arrays.items()} | {"flags": list(flags)}
