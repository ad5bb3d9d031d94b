"""What a scan's check points say of its curve.

The same two levels are read before and after a scan: one at short circuit, which follows the light, and one far up the
diode, which follows the cell's temperature. A drift between them is corrected if only the lamp can have caused it.
Otherwise the whole of it becomes one standard deviation of an error with that shape.
"""

import math
from typing import NamedTuple

import numpy as np

from ivbench.config.measurement import Column
from ivbench.curve import Array, Curve, Systematic
from ivbench.files.points import Points
from ivbench.findings import FindingType
from ivbench.formatting import format_value
from ivbench.physics.diode import thermal_voltage

CHECK_COLUMNS = (
    Column("on_diode", ".0f"),
    Column("closing", ".0f"),
    Column("conductance_S", ".5g"),
    Column("since_shutter_s", ".3f"),
    Column("since_first_light_s", ".3f"),
    Column("warmed_K", ".4g"),
)

CORRECTED = FindingType("drift.corrected", "note", "The lamp drifted steadily during the sweep, which is corrected.")
PHOTOCURRENT = FindingType("drift.photocurrent", "warning", "The photocurrent changed during the sweep.")
WARMING = FindingType("drift.warming", "warning", "The cell seems to have warmed or cooled, unseen by the thermometer.")
ZERO = FindingType("drift.zero", "note", "The dark current at 0 V moved: pickup, stray light or a slow cell.")
SLIGHT = FindingType("drift.slight", "note", "The check points moved a little, which the error bars allow for.")

# In standard deviations. A quiet bench passes the first in one sweep of a hundred, and so keeps its narrow bars.
# Below the second, slow pickup of a few times the noise looks just like a lamp.
_SEEN, _CLEAR = 2.6, 6.5
# More than a working lamp drifts in one sweep.
_MOST_CORRECTED = 0.02
# The share of a corrected drift that is left open, since two readings do not show that it was straight.
_BEND = 0.1
# A lamp that wanders about its line on the plateau strays about this much further over a whole sweep.
_WANDER = 5.0
# A lamp does not keep one rate for ever: its level is taken to be off by at most this many sweeps' drift.
_MOST_SWEEPS_OF_DRIFT = 30.0
# In a loop or after a bias the change is mostly the cell's answer to the scan, which lies between the two checks.
_LOOP = 0.5
_PLATEAU = 0.25
_FEWEST_ON_PLATEAU = 4
# Assumed: a cell follows the shutter with a time constant between these. The worse one tells how much of its warming
# or cooling the checks did not see, and each gives a course that it may have taken.
_WARMING_S = (1.5, 6.0)
_MOST_EXTRAPOLATED = 6.0
# A thermometer noisier than this would hide a warming, so it counts only if it clearly moved.
_FINE_THERMOMETER_K = 0.05
# What light and temperature do to the diode's voltage is known only this well without a fit.
_IDEALITY, _ROUGH = 1.5, 0.35
# Below these a drift is routine.
_SLIGHT_LIGHT, _SLIGHT_K = 5e-4, 0.2


class Shift(NamedTuple):
    """From the opening check to the closing one."""

    size: float = 0.0
    sigma: float = math.inf
    start_s: float = 0.0
    length_s: float = 1.0

    @property
    def is_seen(self) -> bool:
        return abs(self.size) > _SEEN * self.sigma

    def progress(self, time_s: Array) -> Array:
        return (time_s - self.start_s) / self.length_s

    def courses(self, time_s: Array) -> dict[str, Array]:
        """Errors of this size. What has no known cause may as well have come and gone within the sweep."""
        centred = self.progress(time_s) - 0.5
        shapes = {"level": np.ones_like(centred), "drift": centred, "swing": np.sin(math.tau * centred)}
        return {name: self.size * shape for name, shape in shapes.items()}


class Drift:
    """`flicker` is the stated one, relative.

    light: relative, less what a monitor cell saw.
    zero: of a dark cell's current at 0 V, in A.
    warming: in K, less what the thermometer saw.
    warmed_K: how far the cell may be from the thermometer, with what came before the checks.
    """

    def __init__(self, checks: Points, curve: Curve, flicker: float) -> None:
        self._curve, self._flicker = curve, flicker
        columns = {name: checks.column(name) for name in checks.names}
        columns.setdefault("light", np.ones(len(checks)))
        columns.setdefault("s_light", np.full(len(checks), flicker))
        valid = (columns["flags"] == 0) & (columns["light"] > 0) & np.isfinite([*columns.values()]).all(axis=0)

        def rows(on_diode: int, closing: int) -> dict[str, Array]:
            chosen = valid & (columns["on_diode"] == on_diode) & (columns["closing"] == closing)
            return {name: values[chosen] for name, values in columns.items()}

        self._short, self._diode = ([rows(on_diode, closing) for closing in (0, 1)] for on_diode in (0, 1))
        lit = curve.kind == "light" and _both_read(self._short)
        self._photocurrent = max(_middle(self._short[0], "current_A"), 0.0) if lit else 0.0
        self.light = self._light_shift() if self._photocurrent else Shift()
        self.zero = self._zero_shift() if curve.kind == "dark" and _both_read(self._short) else Shift()
        self.warming = self._warming_shift() if _both_read(self._diode) else Shift()
        self.warmed_K = max(self._whole_warming(), float(columns["warmed_K"][valid].max(initial=0.0)))

    def applied(self, correctable: bool) -> Curve:
        """The curve with its correction, its uncertainty and the findings that explain them."""
        curve = self._curve
        if self.light.is_seen:
            is_lamp = correctable and self._is_lamp()
            curve = self._corrected(curve) if is_lamp else self._with_open_light(curve, 1.0 if correctable else _LOOP)
        if self.zero.is_seen:
            curve = self._with_open_zero(curve)
        return self._with_warming(curve) if self.warmed_K else curve

    def _light_shift(self) -> Shift:
        voltage = _middle(self._short[0], "voltage_V")
        levels = [float(np.median(_current_at(rows, voltage) / rows["light"])) for rows in self._short]
        sigma = math.hypot(*(_noise(rows, self._photocurrent) for rows in self._short))
        return Shift((levels[1] - levels[0]) / self._photocurrent, sigma / self._photocurrent, *_span(self._short))

    def _zero_shift(self) -> Shift:
        before, after = (_middle(rows, "current_A") for rows in self._short)
        return Shift(after - before, math.hypot(*(_noise(rows, 0.0) for rows in self._short)), *_span(self._short))

    def _warming_shift(self) -> Shift:
        (before, after), curve = self._diode, self._curve
        names = ("voltage_V", "current_A", "conductance_S", "temperature_K")
        voltage, current, conductance, kelvin = (_middle(before, name) for name in names)
        thermal_V = thermal_voltage(kelvin, curve.cells)
        # At a fixed current, dV/dT = −(E_g/q + 3kT/q − V)/T.
        below_gap = curve.cells * curve.band_gap.at_zero_eV + 3 * thermal_V - voltage
        per_kelvin = -conductance * max(below_gap, thermal_V) / kelvin
        if not per_kelvin < 0:
            return Shift()
        # The series resistance keeps a part of a change of photocurrent from the terminals.
        through_diode = max(self._photocurrent - current, 1e-30)
        per_light = self._photocurrent * min(conductance * _IDEALITY * thermal_V / through_diode, 1.0)
        by_light = per_light * (
            _middle(after, "light") - _middle(before, "light") + self.light.is_seen * self.light.size
        )
        shown_K, s_shown_K = self._thermometer_shift()
        moved = float(np.median(_current_at(after, voltage)) - np.median(_current_at(before, voltage)))
        errors = [_noise(before, per_light), _noise(after, per_light), _ROUGH * by_light, _ROUGH * shown_K * per_kelvin]
        errors.append(s_shown_K * per_kelvin)
        return Shift((moved - by_light) / per_kelvin - shown_K, math.hypot(*errors) / -per_kelvin, *_span(self._diode))

    def _thermometer_shift(self) -> tuple[float, float]:
        before, after = self._diode
        shown = _middle(after, "temperature_K") - _middle(before, "temperature_K")
        sigma = math.hypot(*(_middle(rows, "s_temperature_K") for rows in self._diode))
        one_reading = before["temperature_reading"][0] == after["temperature_reading"][-1]
        # The fit knows of the change only if the scan itself has several readings, which a short list has not.
        if (
            one_reading
            or not np.ptp(self._curve.temperature_K)
            or (sigma > _FINE_THERMOMETER_K and abs(shown) < _SEEN * sigma)
        ):
            return 0.0, 0.0
        return shown, sigma

    def _whole_warming(self) -> float:
        if not self.warming.is_seen:
            return 0.0
        times = np.array(_WARMING_S)
        left = np.exp(-_middle(self._diode[0], "since_shutter_s") / times)
        gone = -np.expm1(-self.warming.length_s / times)
        # Under light the cell leaves the thermometer, and in the dark it comes back to it.
        share_seen = gone * left / (1 - left * (1 - gone)) if self._curve.kind == "light" else gone
        return abs(self.warming.size) / max(float(share_seen.min()), 1 / _MOST_EXTRAPOLATED)

    def _is_lamp(self) -> bool:
        """A slow cell's photocurrent creeps back at short circuit, and a flickering lamp shows on the plateau."""
        shift, closing = self.light, self._short[1]
        current = closing["current_A"] / self._photocurrent
        creep = abs(current[-1] - current[0] - shift.size * np.ptp(shift.progress(closing["time_s"])))
        noise = math.sqrt(2) * math.hypot(closing["s_current_A"][0] / self._photocurrent, self._flicker)
        steady = len(current) > 1 and creep < _SEEN * noise
        clear = _CLEAR * math.hypot(shift.sigma, self._wander()) < abs(shift.size) < _MOST_CORRECTED
        return self._curve.light is None and steady and clear

    def _wander(self) -> float:
        """The plateau's relative scatter about a line, beyond the meter's noise."""
        curve = self._curve
        top_V = _middle(self._diode[0], "voltage_V") if _both_read(self._diode) else 0.0
        flat = curve.usable & (curve.voltage < _PLATEAU * top_V)
        voltage, current = curve.voltage[flat], curve.current[flat]
        if len(np.unique(voltage)) < _FEWEST_ON_PLATEAU or curve.s_current is None:
            return math.inf
        left = current - np.polyval(np.polyfit(voltage, current, 1), voltage)
        # A scatter of up to one and a half times the noise is chance, with so few points.
        excess = left @ left / (len(left) - 2) - np.mean((1.5 * curve.s_current[flat]) ** 2)
        return math.sqrt(max(excess, 0.0)) / self._photocurrent

    def _corrected(self, curve: Curve) -> Curve:
        shift, progress = self.light, self.light.progress(_times(curve))
        open_shape = math.hypot(shift.sigma, _BEND * shift.size, _WANDER * self._wander())
        sweeps = min(_middle(self._short[1], "since_first_light_s") / shift.length_s, _MOST_SWEEPS_OF_DRIFT)
        level = abs(sweeps * shift.size)
        text = (
            f"The lamp drifted by {100 * shift.size:+.2g} % during the sweep, which is corrected. At that rate its "
            f"level is uncertain by {100 * level:.2g} %. Let it warm up, or use a monitor cell."
        )
        return curve.replace(
            light=1 + shift.size * progress,
            light_inferred=True,
            drifts=[Systematic("lamp drift", light=open_shape * progress), Systematic("lamp level", light=level)],
            findings=[*curve.findings, CORRECTED(text, change=shift.size, sigma=shift.sigma)],
        )

    def _with_open_light(self, curve: Curve, share: float) -> Curve:
        size, courses = self.light.size, self.light.courses(_times(curve))
        text = (
            f"The photocurrent changed by {100 * size:+.2g} % during the sweep, through the lamp or a slow cell. "
            "The error bars allow for it."
        )
        finding = (SLIGHT if abs(size) < _SLIGHT_LIGHT else PHOTOCURRENT)(text, change=size, sigma=self.light.sigma)
        shapes = [Systematic(f"photocurrent {name}", light=share * course) for name, course in courses.items()]
        return curve.replace(drifts=shapes, findings=[*curve.findings, finding])

    def _with_open_zero(self, curve: Curve) -> Curve:
        size, courses = self.zero.size, self.zero.courses(_times(curve))
        text = (
            f"The current at 0 V moved by {format_value(size, 'A', 2)} during the sweep. The error bars allow for it."
        )
        shapes = [Systematic(f"zero {name}", current=course) for name, course in courses.items()]
        return curve.replace(drifts=shapes, findings=[*curve.findings, ZERO(text, change_A=size)])

    def _with_warming(self, curve: Curve) -> Curve:
        shift = self.warming
        shapes = [Systematic("cell temperature", temperature=self.warmed_K)]
        what = "The cell warmed under the light before this sweep"
        if shift.is_seen:
            progress = np.clip(shift.progress(_times(curve)), 0.0, 1.0)
            shapes.append(Systematic("warming", temperature=shift.size * (progress - 0.5)))
            for time_s in _WARMING_S:
                course = np.expm1(-progress * shift.length_s / time_s) / math.expm1(-shift.length_s / time_s)
                shapes.append(Systematic(f"warming in {time_s:g} s", temperature=shift.size * (course - progress)))
            way = "warmed" if shift.size > 0 else "cooled"
            what = f"The cell changed during the sweep as if it {way} by {abs(shift.size):.2g} K"
        text = (
            f"{what}, unseen by the thermometer. The error bars allow for {self.warmed_K:.2g} K. "
            "Check its thermal contact with the stage."
        )
        kind = SLIGHT if self.warmed_K < _SLIGHT_K else WARMING
        finding = kind(text, change_K=shift.size, allowed_K=self.warmed_K)
        return curve.replace(drifts=[*curve.drifts, *shapes], findings=[*curve.findings, finding])


def _both_read(pair: list[dict[str, Array]]) -> bool:
    return all(len(rows["time_s"]) for rows in pair)


def _middle(rows: dict[str, Array], name: str) -> float:
    """The median, so that one spike among repeated readings does no harm."""
    return float(np.median(rows[name]))


def _span(pair: list[dict[str, Array]]) -> tuple[float, float]:
    start, end = (_middle(rows, "time_s") for rows in pair)
    return start, max(end - start, 1e-6)


def _current_at(rows: dict[str, Array], voltage: float) -> Array:
    return rows["current_A"] + rows["conductance_S"] * (rows["voltage_V"] - voltage)


def _noise(rows: dict[str, Array], per_light: float) -> float:
    """Of the median current. Flicker may be slow, so repeated readings are not trusted to average it."""
    meters = math.hypot(_middle(rows, "s_current_A"), _middle(rows, "conductance_S") * _middle(rows, "s_voltage_V"))
    # A median is worth two thirds of its readings.
    return math.hypot(meters / math.sqrt(max(len(rows["time_s"]) / 1.5, 1.0)), per_light * _middle(rows, "s_light"))


def _times(curve: Curve) -> Array:
    assert curve.time_s is not None
    return curve.time_s
