"""The tables of a run, or of imported curves."""

from collections.abc import Iterator
from dataclasses import asdict

from ivbench.analysis.results import RunResults, SweepResult, TrackingRecord
from ivbench.analysis.series import SeriesResult, Step
from ivbench.analysis.simulated import is_simulated
from ivbench.curve import Curve, Flag
from ivbench.errors import DataError
from ivbench.fitting import FitResult
from ivbench.fitting.key_points.metrics import METRICS, Measured
from ivbench.names import PARAMETERS, parameter_units
from ivbench.output.exports.tables import Row, Workbook
from ivbench.physics.constants import ZERO_CELSIUS_K


def run_workbook(results: RunResults) -> Workbook:
    if not (results.sweeps or results.tracking or results.failures):
        raise DataError("There is no complete sweep to export. A part sweep's points are in the folder sweeps.")
    series, simulated = results.series, is_simulated(results)
    sheets = {
        "Sweeps": _sweeps(results),
        "Laws": _laws(series) if series else (),
        "Temperature coefficients": _coefficients(series) if series else (),
        "Points": _points(results),
        "Warnings": [{"warning": text} for text in results.warnings],
    }
    return Workbook(sheets, lambda: results.to_dict() | {"simulated": simulated}, simulated)


def _sweeps(results: RunResults) -> Iterator[Row]:
    """A row for each I-V sweep, then one for each track and each input that could not be read."""
    sample = {"sample": results.folder.config.sample.name} if results.folder else {}
    hysteresis = {
        (curve.source, curve.label): {f"hysteresis_{name}": value for name, value in pair.result.to_dict().items()}
        for pair in results.hysteresis
        for curve in (pair.forward, pair.reverse)
    }
    for number, one in enumerate(results.sweeps, 1):
        curve = one.step.curve
        yield sample | {"number": number} | _sweep(one) | hysteresis.get((curve.source, curve.label), {})
    steps = {str(sweep.path): sweep.step + 1 for sweep in results.folder.sweeps} if results.folder else {}
    for track in results.tracking:
        yield sample | {"step": steps.get(track.curve.source)} | _track(track)
    for failure in results.failures:
        yield sample | {"status": "failed", "remark": failure.error, "source": failure.source}


def _sweep(one: SweepResult) -> Row:
    step, fit = one.step, one.step.fit
    row: Row = {"step": one.sweep.step + 1, "direction": one.sweep.direction} if one.sweep else {}
    row |= _about(step.curve) | {"status": step.status}
    for name in PARAMETERS:
        row |= _parameter(fit, name)
    for name in ("model", "method", "n_used", "chi2_red", "dof", "p_value", "rmse_A", "converged"):
        row[name] = getattr(fit, name) if fit else None
    for name in METRICS:
        row |= _measured(name, step.metrics.get(name))
    texts = {"warnings": fit.warnings if fit else step.curve.notes, "advice": one.advice}
    row |= {"remark": step.remark} | {name: " ".join(lines) for name, lines in texts.items()}
    return row | {"source": step.curve.source}


def _about(curve: Curve) -> Row:
    return {
        "label": curve.label,
        "kind": curve.kind,
        "temperature_K": curve.mean_temperature_K,
        "temperature_C": curve.mean_temperature_K - ZERO_CELSIUS_K,
        "area_cm2": curve.area_cm2,
        "per_cm2": curve.per_area,
        "n_points": len(curve),
    }


def _parameter(fit: FitResult | None, name: str) -> Row:
    """The same columns whether or not there is a value, so that every export has them in the same order."""
    cells: tuple[object, ...] = (None,) * 7
    if fit and (one := fit.parameters.get(name)):
        low, high = fit.intervals().get(name, (None, None))
        cells = (
            one.value,
            one.sigma,
            one.sigma_systematic,
            low,
            high,
            parameter_units(fit.curve.per_area)[name],
            one.status,
        )
    endings = ("", "_sigma", "_sigma_systematic", "_low95", "_high95", "_unit", "_status")
    return {name + ending: cell for ending, cell in zip(endings, cells, strict=True)}


def _measured(name: str, one: Measured | None) -> Row:
    return {name: one and one.value, f"{name}_sigma": one and one.sigma}


def _track(track: TrackingRecord) -> Row:
    row = _about(track.curve) | {"kind": "track", "source": track.curve.source}
    if (result := track.result) is None:
        return row | {"status": "failed", "remark": track.error}
    row |= {"status": "ok" if result.settled else "not-stable"}
    row |= _measured("stabilised_power_W", result.power_W) | _measured("stabilised_voltage_V", result.voltage_V)
    return row | _measured("stabilised_efficiency", result.efficiency) | {"drift_per_min": result.drift}


def _laws(series: SeriesResult) -> Iterator[Row]:
    for group in series.groups.values():
        conventional = group.current_only.regression if group.current_only else None
        found = {"joint": group.joint, "regression": group.regression, "regression, current only": conventional}
        for method, laws in found.items():
            for name, coefficient in laws.parameters.items() if laws else ():
                yield {"kind": group.kind, "method": method, "coefficient": name} | asdict(coefficient)
        for name, line in group.activation.items():
            row = {"kind": group.kind, "method": "Arrhenius", "coefficient": f"E_a of {name}", "unit": "eV"}
            yield row | {"value": line.energy_eV, "sigma": line.sigma_eV, "status": "ok", "chi2_red": line.chi2_red}


def _coefficients(series: SeriesResult) -> Iterator[Row]:
    for name, trend in series.trends.items():
        yield {
            "figure": name,
            "unit": trend.unit,
            "reference_K": trend.reference_K,
            **_measured("value", Measured(trend.value, trend.sigma)),
            **_measured("slope_per_K", Measured(trend.slope, trend.slope_sigma)),
            **_measured("relative_per_K", Measured(trend.relative, trend.relative_sigma)),
            "chi2_red": trend.chi2_red,
            "sigma_from_scatter": trend.scaled,
            "sweeps": trend.n_steps,
        }


def _points(results: RunResults) -> Iterator[Row]:
    for number, one in enumerate(results.sweeps, 1):
        columns = _point_columns(one.step)
        for values in zip(*columns.values(), strict=True):
            yield {"number": number} | dict(zip(columns, values, strict=True))


def _point_columns(step: Step) -> dict[str, list[object]]:
    curve, fit = step.curve, step.fit
    unit = "A_cm2" if curve.per_area else "A"
    arrays: Row = {"voltage_V": curve.voltage, f"current_{unit}": curve.current, "temperature_K": curve.temperature_K}
    if fit:
        total = fit.budget.total
        arrays[f"fitted_current_{unit}"] = curve.current - fit.residuals * total
        arrays |= {f"sigma_total_{unit}": total, "residual_sigmas": fit.residuals, "used": fit.used}
    flags = [" ".join(str(flag.name).lower() for flag in Flag(bits)) for bits in curve.flags.tolist()]
    return {name: array.tolist() for name, array in arrays.items()} | {"flags": list(flags)}
