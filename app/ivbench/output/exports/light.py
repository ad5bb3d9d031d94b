"""The tables of a series of light levels, and of translated curves."""

from collections.abc import Iterator

from ivbench.analysis.intensity import IntensityResult
from ivbench.analysis.translation import TranslationResult
from ivbench.analysis.uncertain import Uncertain
from ivbench.output.exports.workbook import Row, Workbook, finding_rows
from ivbench.quantities import QUANTITIES

INTENSITY_SHEETS = ("Suns-Voc", "Light levels", "Isotherms")
TRANSLATION_SHEETS = ("Translated", "Translation coefficients")


def intensity_workbook(result: IntensityResult) -> Workbook:
    sheets = {**intensity_sheets(result), "Warnings": finding_rows(result.findings)}
    return Workbook(sheets, result.to_dict, result.simulated)


def translation_workbook(result: TranslationResult) -> Workbook:
    sheets = {**translation_sheets(result), "Points": _points(result), "Warnings": finding_rows(result.findings)}
    return Workbook(sheets, result.to_dict, result.simulated)


def intensity_sheets(result: IntensityResult) -> dict[str, Iterator[Row]]:
    return dict(zip(INTENSITY_SHEETS, (_figures(result), _levels(result), _isotherms(result)), strict=True))


def translation_sheets(result: TranslationResult) -> dict[str, Iterator[Row]]:
    coefficients = ({"coefficient": name} | one.to_dict() for name, one in result.coefficients.items())
    return dict(zip(TRANSLATION_SHEETS, (_translated(result), coefficients), strict=True))


def _pair(name: str, number: Uncertain | None) -> Row:
    return {name: number and number.value, f"{name}_sigma": number and number.sigma}


def _figures(result: IntensityResult) -> Iterator[Row]:
    def row(name: str, number: Uncertain | None, unit: str = "", **more: object) -> Row:
        figure = number.to_dict() if number else {"value": None, "sigma": None}
        return {"figure": name, "unit": unit, **figure, "temperature_K": result.temperature_K, **more}

    ohms, line = QUANTITIES["R_s"].unit_for(result.per_area), result.ideality_line
    yield from (row("pseudo_FF", result.pseudo_FF), row("FF", result.FF), row("linearity", result.linearity))
    if line:
        yield row("ideality", line.n, from_suns=result.suns(line.low_A), to_suns=result.suns(line.high_A))
    for name, one in result.R_s.items():
        yield row(f"R_s_{name}", one.ohms, ohms, against_fit=result.verdicts.get(name))
    if result.fit:
        fitted = result.fit.parameters["R_s"]
        yield row("R_s_fit", Uncertain.of(fitted.value, fitted.sigma), ohms, status=fitted.status)
    if found := result.activation:
        yield row("E_a_corrected", found.corrected_eV, "eV", temperature_K=None)
        yield row("E_a_unit_free", found.unit_free_eV, "eV", temperature_K=None)
        yield from (row("Voc_at_0K", voc, "V", temperature_K=0, suns=result.suns(isc)) for isc, voc in found.voc_at_0K)


def _levels(result: IntensityResult) -> Iterator[Row]:
    unit = "A_cm2" if result.per_area else "A"
    for level in result.levels:
        yield {
            "label": level.origin.label,
            "suns": result.suns(level.isc.value),
            "irradiance_W_m2": level.irradiance and level.irradiance.value,
            "measured_at_K": level.temperature_K.value,
            **_pair(f"Isc_{unit}", level.isc),
            **_pair("Voc_V", level.voc),
            f"pseudo_current_{unit}": result.one_sun.isc.value - level.isc.value,
            **_pair("ideality", result.ideality_at(level)),
            "source": level.origin.source,
        }


def _isotherms(result: IntensityResult) -> Iterator[Row]:
    for one in result.isotherms:
        row = {"temperature_K": one.temperature_K, "levels": len(one.levels)} | _pair("ideality", one.ideality.n)
        yield row | {"I_0_A_cm2" if result.per_area else "I_0_A": one.saturation_A}


def _translated(result: TranslationResult) -> Iterator[Row]:
    for one in result.curves:
        row: Row = {"label": one.measured.label, "procedure": result.procedure, "per_area": one.curve.per_area}
        row |= {"from_W_m2": one.measured.irradiance_W_m2, "from_K": one.measured.mean_temperature_K}
        row |= {"irradiance_W_m2": result.to_irradiance_W_m2, "temperature_K": one.curve.mean_temperature_K}
        for name, number in one.metrics.items():
            row |= _pair(name, number)
        yield row | {"source": one.measured.source}


def _points(result: TranslationResult) -> Iterator[Row]:
    for one in result.curves:
        curve, unit = one.curve, "A_cm2" if one.curve.per_area else "A"
        for volts, amperes in zip(curve.voltage[curve.usable], curve.current[curve.usable], strict=True):
            yield {"label": curve.label, "voltage_V": volts, f"current_{unit}": amperes}
