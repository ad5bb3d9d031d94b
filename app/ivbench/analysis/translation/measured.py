"""One measured curve, and what a procedure makes of it."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ivbench.analysis.readings import Readings
from ivbench.analysis.translation.equations import Conditions, Procedure, Start
from ivbench.analysis.uncertain import Uncertain
from ivbench.curve import Curve, Flag
from ivbench.files.importer.meaning.conditions import CELLS_GUESSED, TEMPERATURE_ASSUMED
from ivbench.fitting.key_points.metrics import Measured, curve_metrics
from ivbench.physics.constants import ZERO_CELSIUS_K

# Assumed where the file says nothing: the doubt of room temperature, and of a number of cells guessed from Voc.
_ROOM_DOUBT_K, _CELLS_DOUBT = 3.0, 0.1
# Procedure 4 reads R_s between Voc and this share of Isc. A second diode biases it by about the second figure.
_HIGHEST_SHARE, _OWN_RESISTANCE_DOUBT = 0.8, 0.25


class MeasuredCurve:
    """An illuminated curve that has an Isc. One that states no irradiance is taken to be at `default_W_m2`."""

    def __init__(self, readings: Readings, default_W_m2: float, place: int) -> None:
        self.place = place
        assert readings.isc is not None
        self.readings, self.curve = readings, readings.curve
        # Each coefficient holds the errors of every curve, so they are kept as single numbers and not point by point.
        self.isc, self.voc = _number(readings.isc), _number(readings.voc) if readings.voc else None
        self.irradiance = self.curve.irradiance_W_m2 or default_W_m2
        self.celsius = readings.temperature_K.value - ZERO_CELSIUS_K

    @cached_property
    def voc_V(self) -> float:
        """The highest voltage stands in where the curve stops short."""
        return self.voc.value if self.voc else float(self.curve.voltage[self.curve.usable].max())

    @cached_property
    def power_sigma(self) -> float:
        pmp = self.readings.landmarks.Pmp
        return self.readings.uncertain(pmp).sigma if pmp else 0.0

    @cached_property
    def start(self) -> Start:
        return Start(Conditions(self.irradiance, self.celsius), self.isc.value, self.voc_V, self.curve.cells)

    @cached_property
    def uncertain_start(self) -> Start:
        curve, kelvin = self.curve, self.readings.temperature_K
        kelvin = kelvin.widened(_ROOM_DOUBT_K if TEMPERATURE_ASSUMED.among(curve.findings) else 0.0)
        light = Uncertain.of(self.irradiance, self.irradiance * curve.s_light_sweep)
        cells = Uncertain.of(curve.cells, curve.cells * _CELLS_DOUBT if CELLS_GUESSED.among(curve.findings) else 0.0)
        return Start(Conditions(light, kelvin - ZERO_CELSIUS_K), self.isc, self.voc or self.voc_V, cells)

    @cached_property
    def own_resistance(self) -> Uncertain | None:
        """From V = c − R_s·I + a·ln(1 − I/Isc) past the knee, which is procedure 4's line through pairs of points."""
        points = self.readings.points
        assert points is not None
        share = points.current / self.isc.value
        steep = (share < _HIGHEST_SHARE) & (share > -_HIGHEST_SHARE)
        if steep.sum() < 3:
            return None
        design = np.stack([np.ones(steep.sum()), -points.current[steep], np.log1p(-share[steep])], axis=1)
        gain, influence = np.linalg.pinv(design)[1], np.zeros(len(share))
        influence[steep] = gain / points.slope[steep]
        ohms = float(gain @ points.voltage[steep])
        return Uncertain.of(max(ohms, 0.0), math.hypot(points.variance(influence) ** 0.5, _OWN_RESISTANCE_DOUBT * ohms))

    def moved(self, procedure: Procedure, to: Conditions, coefficients: Mapping[str, float]) -> Curve:
        """The points in their order, with their noise. Flicker and drift stay, about the new conditions."""
        curve = self.curve
        voltage, current = procedure.move(curve.voltage, curve.current, self.start, to, coefficients)
        zero, isc = (procedure.move(0.0, amperes, self.start, to, coefficients)[1] for amperes in (0.0, self.isc.value))
        stretch = (isc - zero) / self.isc.value
        flicker = stretch * self.isc.value / isc
        # A negative R_s folds the far end of a curve back over its knee.
        farthest = np.argmax(np.where(curve.usable, voltage, -np.inf))
        folded = (curve.voltage > curve.voltage[farthest]) & (current < min(current[farthest], 0.0))
        return curve.replace(
            flags=curve.flags | folded * Flag.EXCLUDED,
            voltage=voltage,
            current=current,
            temperature_K=curve.temperature_K + (to.celsius - self.celsius),
            irradiance_W_m2=to.irradiance,
            s_current=None if curve.s_current is None else curve.s_current * abs(stretch),
            light=None if curve.light is None else 1 + (curve.light - 1) * flicker,
            s_light=None if curve.s_light is None else curve.s_light * abs(flicker),
            s_light_sweep=0.0,
            systematics=[error._replace(current=error.current * stretch) for error in curve.systematics],
        )

    def source_of(self, moved: Curve, voltage_V: float) -> tuple[float, float]:
        """The measured point that lands at this voltage."""
        usable = np.flatnonzero(moved.usable)
        order = usable[np.argsort(moved.voltage[usable])]
        volts, amperes = (
            float(np.interp(voltage_V, moved.voltage[order], values[order]))
            for values in (self.curve.voltage, self.curve.current)
        )
        return volts, amperes

    def metrics(
        self, moved: Curve, procedure: Procedure, to: Conditions, coefficients: Mapping[str, Uncertain]
    ) -> dict[str, Uncertain | None]:
        """Read off the moved points, with the errors of the coefficients and of the measured conditions."""
        read = curve_metrics(moved)

        def errors(volts: float, amperes: float) -> tuple[Uncertain, Uncertain]:
            V2, I2 = procedure.move(volts, amperes, self.uncertain_start, to, coefficients)
            return V2 - V2.value, I2 - I2.value

        found: dict[str, Uncertain | None] = dict.fromkeys(read)
        # The moved curve may no longer reach 0 V, so its short circuit is found from the measured one.
        shift, isc = procedure.move(0.0, self.isc, self.uncertain_start, to, coefficients)
        leak = self.readings.landmarks.G_sc
        found["Isc_A"] = isc = isc + (
            _number(self.readings.uncertain(leak)) * shift if leak and leak.value > 0 else 0.0
        )
        if voc := read["Voc_V"]:
            source = self.source_of(moved, voc.value)
            volts, amperes = errors(*source)
            found["Voc_V"] = _number(voc) + volts + amperes / self._slope_at(source[0])
        if (pmp := read["Pmp_W"]) and (vmp := read["Vmp_V"]) and (imp := read["Imp_A"]):
            volts, amperes = errors(*self.source_of(moved, vmp.value))
            found["Vmp_V"], found["Imp_A"] = _number(vmp) + volts, _number(imp) + amperes
            found["Pmp_W"] = _number(pmp) + volts * imp.value + amperes * vmp.value
        return found

    def _slope_at(self, voltage_V: float) -> float:
        points = self.readings.points
        assert points is not None
        return float(np.interp(voltage_V, points.voltage, points.slope))


def _number(measured: Measured | Uncertain) -> Uncertain:
    return Uncertain.of(measured.value, measured.sigma)
