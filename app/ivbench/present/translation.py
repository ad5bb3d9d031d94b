"""Translated curves in words, tables and a chart."""

import numpy as np

from ivbench.analysis.translation import TranslatedCurve, TranslationResult
from ivbench.curve import Curve
from ivbench.formatting import counted
from ivbench.present.charts.plot import Axis, Chart, Colour, Line, Mark, Plot, Points, prefixed
from ivbench.present.document import Block, Digest, Document, Facts, finding_sections, section, written_by
from ivbench.present.table import NOTHING, Cell, Table
from ivbench.present.values import cell_of, celsius, metric_value, percent, uncertain_value
from ivbench.present.wording import curve_names, with_unit
from ivbench.quantities import QUANTITIES

_MOST_CURVES, _ROWS_ON_A_SCREEN = 60, 8


def target_text(result: TranslationResult) -> str:
    return f"{result.to_irradiance_W_m2:g} W/m² and {result.to_temperature_C:g} °C"


def translation_facts(result: TranslationResult) -> list[tuple[str, str]]:
    how = f"{counted(len(result.curves), 'curve')} to {target_text(result)}"
    facts = [("Translated", f"{how}, after IEC 60891, procedure {result.procedure}")]
    if result.power_scatter is not None:
        facts.append(("Scatter of Pmp", percent(result.power_scatter)))
    return facts


def coefficients_table(result: TranslationResult) -> Table:
    rows = []
    for name, one in result.coefficients.items():
        origin = f"from {counted(one.curves, 'curve')}" if one.origin == "found" else one.origin
        tone = Cell(origin, "warn" if one.origin == "assumed" else "")
        rows.append([name, uncertain_value(one.number, one.unit).cell, tone])
    return Table("The coefficients of the translation.", ["Coefficient", "Value", "Origin"], rows, (0, 2))


def translated_table(result: TranslationResult, most: int | None = None) -> Table:
    """With `most`, those that were measured nearest to the target."""
    names = dict(zip(result.curves, curve_names([one.measured for one in result.curves]), strict=True))
    nearest = set(sorted(result.curves, key=lambda one: _distance(one, result))[:most])
    figures = ("Pmp_W", "Isc_A", "Voc_V", "FF", "efficiency")
    rows = [
        [
            names[one],
            f"{one.measured.irradiance_W_m2:.4g}" if one.measured.irradiance_W_m2 else NOTHING,
            celsius(one.measured.mean_temperature_K),
            *(cell_of(metric_value(name, one.metrics[name], one.curve.per_area)) for name in figures),
        ]
        for one in result.curves
        if one in nearest
    ]
    caption = f"Where each curve was measured, and its figures at {target_text(result)}."
    caption += f" These are the {len(rows)} measured nearest to that." * (len(rows) < len(result.curves))
    header = ["Curve", "W/m²", "°C", *(QUANTITIES[name].plain_symbol for name in figures)]
    return Table(caption, header, rows).without_empty_columns()


def _distance(one: TranslatedCurve, result: TranslationResult) -> float:
    light = (one.measured.irradiance_W_m2 or result.to_irradiance_W_m2) / result.to_irradiance_W_m2
    return abs(np.log(light)) + abs(one.measured.mean_temperature_K - one.curve.mean_temperature_K) / 50


def translation_chart(result: TranslationResult) -> Chart:
    shown = result.curves[:: len(result.curves) // (_MOST_CURVES + 1) + 1]
    per_area = shown[0].curve.per_area
    top = max(float(curve.current[curve.usable].max()) for one in shown for curve in (one.curve, one.measured))
    factor, unit = prefixed(top, QUANTITIES["Isc_A"].unit_for(per_area))
    marks: list[Mark] = [_line(one.measured, factor, "grey", "measured" * (one is shown[0])) for one in shown]
    marks += [_line(one.curve, factor, "blue", "translated" * (one is shown[0])) for one in shown]
    plots = [
        Plot(Axis("Voltage (V)", (0.0, None)), Axis(with_unit("Current", unit), (0.0, 1.08 * factor * top)), marks)
    ]
    rows = [
        (number, pmp.value, pmp.sigma) for number, one in enumerate(result.curves, 1) if (pmp := one.metrics["Pmp_W"])
    ]
    if len(rows) > 1:
        numbers, power, sigma = np.array(rows).T
        factor, unit = prefixed(float(power.max()), QUANTITIES["Pmp_W"].unit_for(per_area))
        points = Points(numbers, factor * power, "blue", sigma=factor * sigma)
        plots.append(Plot(Axis("Curve", whole=True), Axis(with_unit("Translated Pmp", unit)), [points]))
    return Chart(f"The curves as measured, and at {target_text(result)}.", plots, len(plots))


def _line(curve: Curve, factor: float, colour: Colour, label: str) -> Line:
    usable = np.flatnonzero(curve.usable)
    order = usable[np.argsort(curve.voltage[usable])]
    return Line(curve.voltage[order], factor * curve.current[order], colour, label, width=0.7)


def translation_blocks(result: TranslationResult) -> list[Block]:
    """The section of a report."""
    tables = [table for table in (coefficients_table(result), translated_table(result)) if table.rows]
    return [Facts(translation_facts(result)), translation_chart(result), *tables]


def translation_digest(result: TranslationResult) -> Digest:
    head: list[Block] = [Facts(translation_facts(result)), coefficients_table(result)]
    few = translated_table(result, _ROWS_ON_A_SCREEN)
    lead = few if len(result.curves) == 1 else few.only("W/m²", "°C", "Pmp", "Isc", "Voc")
    return Digest("", [*head, lead], result.findings, [*head, translated_table(result)])


def translation_document(result: TranslationResult) -> Document:
    grave, notes = finding_sections(result.findings)
    blocks = [*grave, *section("Translation", translation_blocks(result)), *notes]
    return Document(f"Curves at {target_text(result)}", written_by(), result.simulated, blocks)
