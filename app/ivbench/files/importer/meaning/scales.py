"""The units of voltage and current: every pair of them is weighed, for all the curves that are headed alike."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ivbench.files.importer.columns.pairing import Pair
from ivbench.files.importer.evidence import SLIGHT_LEAD, Verdict, weigh
from ivbench.files.importer.meaning.readings import AGREES, Clues, Reading
from ivbench.files.importer.meaning.sisters import Knowledge, Opinion, Sisters, Vote
from ivbench.files.importer.notation.units import Unit, known_unit
from ivbench.files.importer.options import ImportOptions
from ivbench.findings import Finding, FindingType

Units = tuple[Unit, Unit]

# How often a column with no unit is in each, by what its heading calls it. These are estimates.
_CURRENT_UNITS = tuple(map(known_unit, ("A", "mA", "uA", "nA", "mA/cm2", "A/cm2", "A/m2", "uA/cm2")))
_HABITS = {
    "current": (0.7, 0.17, 0.03, 0.01, 0.04, 0.02, 0.005, 0.002),
    "density": (0.005, 0.005, 0.001, 0.001, 0.68, 0.15, 0.12, 0.02),
    "": (0.42, 0.16, 0.02, 0.005, 0.3, 0.04, 0.03, 0.005),
}
_VOLTAGE_HABITS = {known_unit("V"): 0.9, known_unit("mV"): 0.1}
# A heading yields only to two stated figures, or to one and to physics.
_HEADING = 12.0
_DECLARED_IN_TEXT = 8.0
_MOST_CURVES_WEIGHED = 8
_LEAST_SWEEP_MV = 5

VOLTAGE_UNIT_INFERRED = FindingType(
    "voltage_unit.inferred", "note", "The heading of the voltage has no unit.", "voltage_unit"
)
VOLTAGE_UNIT_DOUBTFUL = FindingType(
    "voltage_unit.doubtful", "warning", "The voltage is unlikely in its unit, or as likely in another.", "voltage_unit"
)
CURRENT_UNIT_INFERRED = FindingType(
    "current_unit.inferred", "note", "The current has no unit, but the file or a sister settles it.", "current_unit"
)
CURRENT_UNIT_ASSUMED = FindingType(
    "current_unit.assumed", "warning", "The current has no unit, and the likeliest was taken.", "current_unit"
)
CURRENT_UNIT_OPEN = FindingType(
    "current_unit.open", "problem", "The current has no unit, and two are about as likely.", "current_unit"
)
CURRENT_UNIT_OVERRULED = FindingType(
    "current_unit.overruled", "warning", "The file's own results show its heading's unit to be wrong.", "current_unit"
)


class Scales(NamedTuple):
    volts: Unit
    amperes: Unit
    findings: list[Finding]


class UnitChoice:
    """For the curves of one table that share their units. `pair` is the first of them."""

    def __init__(
        self, pair: Pair, clues: Sequence[Clues], declared: Sequence[Unit], options: ImportOptions, source: str
    ) -> None:
        self._pair, self._declared, self._options = pair, declared, options
        telling = [one for one in clues if one.sizes.is_lit] or clues
        self._clues = telling[:: len(telling) // _MOST_CURVES_WEIGHED + 1]
        self._readings: dict[Units, list[Reading]] = {}
        self._weights = {
            (volts, amperes): first + second + self._weight_of_curves(volts, amperes)
            for volts, first in self._voltage_habits().items()
            for amperes, second in self._current_habits().items()
        }
        self.vote = self._vote(source)

    def settle(self, sisters: Sisters) -> Scales:
        opinion = sisters.opinion_for(self.vote) if self.vote else None
        heard = opinion.weights if opinion else {}
        weights = [(units, weight + heard.get(units, 0.0)) for units, weight in self._weights.items()]
        voltage = weigh(weights, lambda best, other: best[0] != other[0])
        current = weigh(weights, lambda best, other: self._factor(best) != self._factor(other))
        return Scales(*current.best, self._about_voltage(voltage) + self._about_current(current, opinion))

    def _voltage_habits(self) -> dict[Unit, float]:
        if self._options.voltage_unit:
            return {known_unit(self._options.voltage_unit): 0.0}
        return self._with_stated_units(_VOLTAGE_HABITS, self._pair.voltage.heading.unit)

    def _current_habits(self) -> dict[Unit, float]:
        if self._options.current_unit:
            return {known_unit(self._options.current_unit): 0.0}
        heading = self._pair.current.heading
        habits = dict(zip(_CURRENT_UNITS, _HABITS.get(heading.role, _HABITS[""]), strict=True))
        return self._with_stated_units(habits, heading.unit)

    def _with_stated_units(self, habits: dict[Unit, float], headed: Unit | None) -> dict[Unit, float]:
        if headed:
            can_be_overruled = any(one.checks for one in self._clues)
            return {headed: _HEADING} | {unit: 0.0 for unit in habits if can_be_overruled and unit != headed}
        quantities = {unit.quantity for unit in habits}
        weights = {unit: math.log(share) for unit, share in habits.items()}
        for unit in (unit for unit in self._declared if unit.quantity in quantities):
            weights[unit] = weights.get(unit, min(weights.values())) + _DECLARED_IN_TEXT
        return weights

    def _weight_of_curves(self, volts: Unit, amperes: Unit) -> float:
        best = [one.best(volts, amperes) for one in self._clues]
        self._readings[volts, amperes] = [reading for reading, _ in best]
        # The curves are of one cell or one batch, so a second one is no new evidence.
        return sum(weight for _, weight in best) / len(best)

    def _factor(self, units: Units) -> str:
        """With no area, or one of 1 cm², mA and mA/cm² give the same numbers."""
        reading = self._readings[units][0]
        return f"{reading.to_amperes or reading.amperes.scale:.2g}"

    def _witness(self, units: Units) -> str:
        """A figure of the file that agrees with this unit of current, if there is one."""
        for clues, reading in zip(self._clues, self._readings[units], strict=True):
            for weight, check in clues.support(reading).values():
                if check.quantity != "voc" and weight > AGREES / 2:
                    return f"'{check.stated.text}'"
        return "the text above the table" if units[1] in self._declared else ""

    def _vote(self, source: str) -> Vote | None:
        voltage, current = self._pair.voltage, self._pair.current
        if (voltage.heading.unit or self._options.voltage_unit) and (
            current.heading.unit or self._options.current_unit
        ):
            return None
        verdict = weigh(self._weights.items(), lambda best, other: self._factor(best) != self._factor(other))
        knowledge = Knowledge.LIT_CURVE if self._clues[0].sizes.is_lit else Knowledge.DARK_CURVE
        if verdict.is_decisive and self._witness(verdict.best):
            knowledge = Knowledge.STATED_FIGURE
        name = voltage.name.replace(voltage.heading.label, "") if voltage.heading.role == "voltage" else ""
        family = (re.sub(r"[\W_]", "", name), voltage.heading.unit, current.heading.role, current.heading.unit)
        return Vote(family, verdict.best, knowledge, source)

    def _about_voltage(self, verdict: Verdict[Units]) -> list[Finding]:
        unit, headed = verdict.best[0], self._pair.voltage.heading.unit
        highest = max(one.sizes.highest_V for one in self._clues)
        if self._options.voltage_unit or (unit == headed and (unit.scale >= 1 or not 0 < highest < _LEAST_SWEEP_MV)):
            return []
        if unit == headed:
            return [VOLTAGE_UNIT_DOUBTFUL(f"The voltage reaches only {highest:.3g} {unit.text}. Is the unit right?")]
        if headed:
            message = f"The voltage is headed {headed.text}, but the file's results need {unit.text}, which was taken."
            return [VOLTAGE_UNIT_DOUBTFUL(message)]
        if verdict.rival and verdict.lead < 2 * SLIGHT_LEAD:
            rival = verdict.rival[0].text
            return [VOLTAGE_UNIT_DOUBTFUL(f"The voltage has no unit: {unit.text} was assumed. Or is it {rival}?")]
        return [VOLTAGE_UNIT_INFERRED(f"The file gives no unit for the voltage: {unit.text} was assumed.")]

    def _about_current(self, verdict: Verdict[Units], opinion: Opinion | None) -> list[Finding]:
        unit, headed = verdict.best[1], self._pair.current.heading.unit
        if self._options.current_unit or unit == headed:
            return []
        witness = self._witness(verdict.best)
        if headed:
            said = f"The current is headed {headed.text}, but only {unit.text} agrees with {witness or 'the file'}"
            return [CURRENT_UNIT_OVERRULED(f"{said}, so that was taken. Check the unit.", unit=unit.text)]
        sister = opinion.speaker if opinion and opinion.speaker.units == verdict.best else None
        if sister and not witness and sister.knowledge == Knowledge.STATED_FIGURE:
            witness = f"the results in {sister.source}"
        if witness and (verdict.is_decisive or verdict.rival is None):
            return [
                CURRENT_UNIT_INFERRED(f"The current has no unit: {unit.text} agrees with {witness}.", unit=unit.text)
            ]
        assumed = f"The file gives no unit for the current: {unit.text} was assumed"
        assumed += f", as for {sister.source}" if sister else ""
        if verdict.rival is None or verdict.is_decisive:
            return [CURRENT_UNIT_ASSUMED(f"{assumed}.", unit=unit.text)]
        rival = verdict.rival[1].text
        if verdict.lead < SLIGHT_LEAD:
            message = f"{assumed}, but {rival} is about as likely. Which is it?"
            return [CURRENT_UNIT_OPEN(message, unit=unit.text, rival=rival)]
        return [CURRENT_UNIT_ASSUMED(f"{assumed}. Or is it {rival}?", unit=unit.text, rival=rival)]
