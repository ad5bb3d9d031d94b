"""A procedure's coefficients: as given, found from the curves of one device, or assumed where they matter little.

α and β are the slopes of Isc and Voc over the curves of one irradiance, and B1 and B2 come from those of one
temperature. R_s and κ make the translated curves agree in Pmp. Real curves share no condition exactly, so each
coefficient is found with the others, in turns.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ivbench.analysis.lines import line, regressed
from ivbench.analysis.readings import Readings
from ivbench.analysis.translation.equations import PROCEDURES, STANDARD_C, STANDARD_W_M2, Conditions, voc_ratio
from ivbench.analysis.translation.measured import MeasuredCurve
from ivbench.analysis.uncertain import Uncertain, weighted_sum
from ivbench.analysis.warming import Warming
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.physics.diode import thermal_voltage

Origin = Literal["given", "found", "assumed"]

# Curves within these of one another count as at one temperature, or at one irradiance.
_SAME_K, _SAME_LOG_LIGHT = 2.0, 0.05
# What the curves must span to show a coefficient.
_LEAST_SPAN_K, _LEAST_LOG_LIGHT = 8.0, math.log(1.25)
_ROUNDS = 3
# More would add time, and nothing that the procedure's own error does not hide.
_MOST_CURVES = 100
# Assumptions, each with its doubt: Isc's relative slope, the ideality factor, and B2, which is zero for one diode.
_ALPHA_REL, _IDEALITY, _B2 = (5e-4, 5e-4), (1.25, 0.25), (0.0, 0.005)


@dataclass(frozen=True)
class Coefficient:
    """curves: how many it was found from."""

    number: Uncertain
    origin: Origin
    unit: str
    curves: int = 0

    def to_dict(self) -> dict[str, Any]:
        about = {"origin": self.origin, "unit": self.unit, "curves": self.curves}
        return {"value": self.number.value, "sigma": self.number.sigma} | about


def assumed_for(one: MeasuredCurve, procedure: int, to: Conditions) -> dict[str, Uncertain]:
    """What a single curve suggests. R_s is missing if it has too few points past the knee."""
    curve, kelvin, marks = one.curve, one.celsius + ZERO_CELSIUS_K, one.readings.landmarks
    warming = Warming.assumed(curve.band_gap, curve.cells, one.voc_V, kelvin)
    per_fold = Uncertain.of(*_IDEALITY) * thermal_voltage(kelvin, curve.cells)
    beta = warming.per_kelvin(one.voc_V + per_fold.value * math.log(to.irradiance / one.irradiance), kelvin)
    # The junction's voltage at maximum power is lower than at open circuit, and so falls faster.
    kappa = (one.voc_V - marks.Vmp.value) / (kelvin * marks.Imp.value) if marks.Vmp and marks.Imp else 0.0
    stated_alpha = curve.slopes.I_L / one.isc.value
    relative = Uncertain(stated_alpha) if stated_alpha else Uncertain.of(*_ALPHA_REL)
    known = {"alpha": relative * (one.isc.value * to.irradiance / one.irradiance), "beta": beta, "alpha_rel": relative}
    known |= {"kappa": Uncertain.of(kappa, kappa / 2), "beta_rel": beta / one.voc_V}
    known |= {"B1": per_fold / one.voc_V, "B2": Uncertain.of(*_B2)}
    if ohms := one.own_resistance:
        known["R_s"] = ohms
    return {name: known[name] for name in PROCEDURES[procedure].units if name in known}


def find_coefficients(
    curves: Sequence[MeasuredCurve], procedure: int, to: Conditions, given: Mapping[str, Uncertain]
) -> dict[str, Coefficient]:
    """Those that are not given and that the curves show. The curves are of one device."""
    curves = curves[:: len(curves) // (_MOST_CURVES + 1) + 1]
    finder = _Finder(curves, procedure, to, given)
    for _ in range(_ROUNDS):
        finder.slopes()
        finder.light_terms()
        finder.resistances(curves)
    return finder.found


def _log_light(one: MeasuredCurve) -> float:
    return math.log(one.irradiance)


def _celsius(one: MeasuredCurve) -> float:
    return one.celsius


_Axis = Callable[[MeasuredCurve], float]


def _cut(curves: Sequence[MeasuredCurve], held: _Axis, within: float, along: _Axis, span: float) -> list[MeasuredCurve]:
    """The most telling set of curves that share one condition and differ in the other; else all, if those do."""
    x, y = np.array([held(one) for one in curves]), np.array([along(one) for one in curves])
    sets = np.abs(x - x[:, None]) <= within
    best = max(sets, key=lambda members: members.sum() * y[members].var())
    if np.ptp(y[best]) >= span:
        return [one for one, member in zip(curves, best, strict=True) if member]
    design = np.stack([np.ones(len(x)), x - x.mean()], axis=1)
    apart = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    return list(curves) if np.ptp(apart) >= span else []


class _Finder:
    def __init__(
        self, curves: Sequence[MeasuredCurve], procedure: int, to: Conditions, given: Mapping[str, Uncertain]
    ) -> None:
        self.procedure, self.to, self.given = PROCEDURES[procedure], to, given
        self.one_temperature = _cut(curves, _celsius, _SAME_K, _log_light, _LEAST_LOG_LIGHT)
        self.one_light = _cut(curves, _log_light, _SAME_LOG_LIGHT, _celsius, _LEAST_SPAN_K)
        self.found: dict[str, Coefficient] = {}
        typical = min(curves, key=lambda one: abs(math.log(one.irradiance / to.irradiance)))
        assumed = assumed_for(typical, 2, to) | assumed_for(typical, 1, to)
        self.values = {"R_s": 0.0} | {name: number.value for name, number in (assumed | dict(given)).items()}

    def _set(self, name: str, number: Uncertain, curves: Sequence[object]) -> None:
        if name not in self.given and math.isfinite(number.value + number.sigma):
            self.values[name] = number.value
            if name in self.procedure.units:
                self.found[name] = Coefficient(number, "found", self.procedure.units[name], len(curves))

    def slopes(self) -> None:
        """At the target's irradiance for procedure 1, and relative to standard conditions for procedure 2."""
        curves = self.one_light
        if not curves:
            return
        warmth = [one.uncertain_start.conditions.celsius - STANDARD_C for one in curves]
        isc, alpha = line(warmth, [one.isc * self.to.irradiance / one.uncertain_start[0].irradiance for one in curves])
        self._set("alpha", alpha, curves)
        self._set("alpha_rel", alpha / isc, curves)
        vocs = [(t, one.voc, voc_ratio(one.irradiance, self.values)) for t, one in zip(warmth, curves, strict=True)]
        known = [(t, voc, f) for t, voc, f in vocs if voc]
        if len(known) < 2 or np.ptp([t.value for t, _, _ in known]) < _LEAST_SPAN_K:
            return
        standard, slope = line([t * f * f for t, _, f in known], [voc * f for _, voc, f in known])
        self._set("beta_rel", slope / standard, known)
        self._set("beta", slope * voc_ratio(self.to.irradiance, self.values), known)
        self._set("Voc_STC", standard, known)

    def light_terms(self) -> None:
        """Voc_STC/Voc at 25 °C is 1 + B1·L + B2·L², with L = ln(1000/G)."""
        curves = [one for one in self.one_temperature if one.voc]
        logs = np.array([math.log(STANDARD_W_M2 / one.irradiance) for one in curves])
        if len(curves) < 2 or np.ptp(logs) < _LEAST_LOG_LIGHT:
            return
        values = self.values
        inverses = []
        for one in curves:
            assert one.voc is not None
            warmed = values["beta_rel"] * voc_ratio(one.irradiance, values) ** 2
            inverses.append((1 + warmed * (one.uncertain_start.conditions.celsius - STANDARD_C)) / one.voc)
        design = np.vander(logs, min(len(np.unique(np.round(logs / _LEAST_LOG_LIGHT * 2))), 3), increasing=True)
        # A curve at one sun gives Voc_STC itself, and the line has no constant.
        if (at_one_sun := np.abs(logs) < 1e-3).any():
            constant = weighted_sum(at_one_sun / at_one_sun.sum(), inverses)
            terms = [constant, *regressed(design[:, 1:], [one - constant for one in inverses])]
        else:
            terms = regressed(design, inverses)
        for name, term in zip(("B1", "B2"), terms[1:], strict=False):
            self._set(name, term / terms[0], curves)
        if "Voc_STC" not in self.found:
            self._set("Voc_STC", 1 / terms[0], curves)

    def resistances(self, curves: Sequence[MeasuredCurve]) -> None:
        shown = {"R_s": self.one_temperature, "kappa": self.one_light}
        names = [name for name in self.procedure.units if shown.get(name) and name not in self.given]
        if "kappa" in self.procedure.units:
            self._by_power(names, curves, self.to)
        elif names:
            # With no κ, the error that the procedure makes in temperature would pass for a resistance.
            brightest = max(self.one_temperature, key=_log_light)
            self._by_power(names, self.one_temperature, Conditions(self.to.irradiance, brightest.celsius))

    def _by_power(self, names: Sequence[str], curves: Sequence[MeasuredCurve], to: Conditions) -> None:
        """One step of Gauss and Newton towards the values that give the curves one Pmp."""
        values = self.values
        others = {name: one.number for name, one in self.found.items() if name not in names} | dict(self.given)
        powers, responses, there = [], [], []
        for one in curves if names else ():
            moved = one.moved(self.procedure, to, values)
            marks = Readings(moved).landmarks
            if (pmp := marks.Pmp) and (vmp := marks.Vmp):
                point = one.source_of(moved, vmp.value)
                V2, I2 = self.procedure.move(*point, one.uncertain_start, to, values | others)
                further = [self.procedure.move(*point, one.start, to, values | {n: values[n] + 1})[0] for n in names]
                powers.append(
                    (V2 * I2 - V2.value * I2.value + pmp.value).widened(math.hypot(one.power_sigma, pmp.bias))
                )
                responses.append([(volts - V2.value) * I2.value for volts in further])
                there.append(_is_at(one, to))
        if len(powers) <= len(names) or not names:
            return
        design = np.array(responses)
        if any(there):
            # A curve that hardly moves has no error from the procedure, so the others are to agree with it.
            weights = np.array(there) / sum(there)
            anchor = weighted_sum(weights, powers)
            steps = regressed(design - weights @ design, [power - anchor for power in powers])
        else:
            steps = regressed(np.column_stack([design, np.ones(len(design))]), powers)
        for name, step, column in zip(names, steps, design.T, strict=False):
            if np.ptp(column) > 0:
                self._set(name, values[name] - step, powers)


def _is_at(one: MeasuredCurve, to: Conditions) -> bool:
    near_in_light = abs(math.log(one.irradiance / to.irradiance)) <= _SAME_LOG_LIGHT
    return near_in_light and abs(one.celsius - to.celsius) <= _SAME_K
