"""A series of light levels in words and tables."""

from collections.abc import Iterator

from ivbench.analysis.intensity import IntensityResult
from ivbench.analysis.intensity.levels import count_levels
from ivbench.analysis.intensity.resistance import METHODS
from ivbench.analysis.warming import WARM_FROM_K
from ivbench.formatting import counted, format_value
from ivbench.present.charts.intensity import activation_chart, intensity_chart
from ivbench.present.document import Block, Digest, Document, Facts, Paragraph, finding_sections, section, written_by
from ivbench.present.table import NOTHING, Cell, Table, Tone
from ivbench.present.values import Value, cell_of, celsius, metric_value, parameter_value, uncertain_value
from ivbench.quantities import QUANTITIES

_TITLES = {"levels": "Light levels", "suns_voc": "Suns-Voc against light", "dark_light": "Dark against light"}
_TONES: dict[str, Tone] = {"agree": "good", "differ": "warn", "too uncertain": "muted"}
_ROW_WORDS = {"agree": "agrees", "differ": "differs", "too uncertain": "too uncertain"}
_VERDICTS = {
    "agree": "R_s with no model agrees with the fit.",
    "differ": "R_s with no model differs from the fit.",
    "too uncertain": "The values are too uncertain to check the fit.",
}
_MOST_ROWS = 60
# Levels that are this close in temperature need no column for it.
_SAME_K = 0.5
_METHOD = (
    "These figures need no diode model. Each level gives a point of the pseudo curve, V = Voc and I = Isc at one sun "
    "less its own Isc: the curve that the cell would have with no series resistance. The ideality is the slope of Voc "
    "against ln Isc over kT/q. R_s comes from points at which the junction carries the same current, Isc − Imp of the "
    "curve at one sun (Wolf and Rauschenbach 1963). All voltages are first carried to one temperature."
)


def intensity_facts(result: IntensityResult) -> list[tuple[str, str]]:
    low, high = (result.suns(result.levels[end].isc.value) for end in (0, -1))
    levels = f"{count_levels(result.levels)}, from {low:.3g} to {high:.3g} sun, at {celsius(result.temperature_K)} °C"
    pseudo = metric_value("FF", result.pseudo_FF)
    facts = [("Light levels", levels), ("Pseudo FF", pseudo.cell if pseudo else Cell("not reached", "warn"))]
    if measured := metric_value("FF", result.FF):
        facts.append(("Measured FF", measured.cell))
    if line := result.ideality_line:
        reach = f"from {result.suns(line.low_A):.3g} to {result.suns(line.high_A):.3g} sun"
        facts.append(("Ideality", f"{uncertain_value(line.n)}, {reach}"))
    if result.linearity:
        facts.append(("Linearity", f"{uncertain_value(result.linearity)}, the exponent of Isc"))
    return [*facts, *_activation_facts(result)]


def _activation_facts(result: IntensityResult) -> Iterator[tuple[str, str]]:
    if not (found := result.activation):
        return
    if found.voc_at_0K:
        isc, voc = min(found.voc_at_0K, key=lambda one: abs(one[0] - result.one_sun.isc.value))
        yield "Voc at 0 K", f"{uncertain_value(voc, 'V')} at {result.suns(isc):.2g} sun, from above {WARM_FROM_K:g} K"
    yield "E_a", f"{uncertain_value(found.corrected_eV, 'eV')} from n·ln I_0 against 1/kT, with I_0 in {found.unit}"
    yield "E_a", f"{uncertain_value(found.unit_free_eV, 'eV')} from ln I_0 against 1/(n·kT)"


def resistance_table(result: IntensityResult) -> Table:
    """It has no rows if there is no way to R_s."""
    unit, area = QUANTITIES["R_s"].unit_for(result.per_area), None if result.per_area else result.area_cm2

    def row(title: str, value: Value | None, word: str = "") -> list[str]:
        times_area = value and area and Value(value.value * area, (value.sigma or 0.0) * area, "", value.status)
        verdict = Cell(_ROW_WORDS[word], _TONES[word]) if word else ""
        return [title, cell_of(value), times_area.number if times_area else NOTHING, verdict]

    rows = []
    for name in METHODS if result.R_s else ():
        found = result.R_s.get(name)
        rows.append(
            row(_TITLES[name], uncertain_value(found.ohms, unit) if found else None, result.verdicts.get(name, ""))
        )
    if rows and result.fit:
        rows.append(row(f"Fit, {result.fit.model}", parameter_value(result.fit, "R_s")))
    header = ["Series resistance", "R_s", "In Ω·cm²", "With the fit"]
    caption = _VERDICTS[result.verdict] if result.verdict else "The series resistance with no model."
    return Table(caption, header, rows, (0, 3)).without_empty_columns()


def levels_table(result: IntensityResult) -> Table:
    unit = QUANTITIES["Isc_A"].unit_for(result.per_area)
    shown = result.levels[:: -(len(result.levels) // (_MOST_ROWS + 1) + 1)]
    differ = any(abs(level.temperature_K.value - result.temperature_K) > _SAME_K for level in shown)
    rows = []
    for level in shown:
        n = result.ideality_at(level)
        rows.append(
            [
                f"{result.suns(level.isc.value):.4g}",
                f"{level.irradiance.value:.4g}" if level.irradiance else NOTHING,
                celsius(level.temperature_K.value) if differ else NOTHING,
                uncertain_value(level.isc, unit).cell,
                uncertain_value(level.voc, "V").cell if level.voc else NOTHING,
                uncertain_value(n).cell if n else NOTHING,
            ]
        )
    caption = (
        f"Each Voc is carried to {celsius(result.temperature_K)} °C. Suns are by Isc, and n is the local ideality."
    )
    caption += f" This is a choice of the {len(result.levels)} levels." * (len(shown) < len(result.levels))
    header = ["Suns", "W/m²", "°C", "Isc", "Voc", "n"]
    return Table(caption, header, rows, (), title="Light levels").without_empty_columns()


def isotherms_table(result: IntensityResult) -> Table:
    unit = QUANTITIES["I_01"].unit_for(result.per_area)
    rows = [
        [
            f"{one.temperature_K:.1f}",
            str(len(one.levels)),
            uncertain_value(one.ideality.n).cell,
            format_value(one.saturation_A, unit, 3),
        ]
        for one in result.isotherms
    ]
    caption = "From a straight line through Voc against ln Isc at each temperature."
    return Table(caption, ["Kelvin", "Levels", "Ideality", "I_0"], rows, (), title="Temperatures")


def intensity_blocks(result: IntensityResult) -> list[Block]:
    """The section of a report."""
    resistances, levels, isotherms = resistance_table(result), levels_table(result), isotherms_table(result)
    blocks: list[Block] = [Facts(intensity_facts(result)), resistances, intensity_chart(result), levels]
    blocks += [*activation_chart(result), isotherms, Paragraph(_METHOD)]
    return [block for block in blocks if not isinstance(block, Table) or block.rows]


def intensity_digest(result: IntensityResult) -> Digest:
    lead: list[Block] = [Facts(intensity_facts(result)), resistance_table(result)]
    return Digest("", lead, result.findings, [*lead, levels_table(result), isotherms_table(result)])


def intensity_document(result: IntensityResult) -> Document:
    grave, notes = finding_sections(result.findings)
    blocks = [*grave, *section("Light levels", intensity_blocks(result)), *notes]
    return Document(
        f"Suns-Voc report: {counted(count_levels(result.levels), 'level')}", written_by(), result.simulated, blocks
    )
