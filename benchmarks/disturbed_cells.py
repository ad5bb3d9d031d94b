"""Sweeps under the noise of a real bench. The cells are solved here, by bisection, with no code of the fitter's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ivbench import Curve

KELVIN = 298.15
BOLTZMANN_EV_K = 8.617333262e-5
ISC, S_VOLTAGE = 0.15, 1e-4
S_CURRENT = {"light": 3e-5, "dark": 1e-6}
CELLS = {
    "one-diode": {"I_L": ISC, "I_01": 5e-9, "n_1": 1.3, "R_s": 0.15, "R_sh": 1000.0},
    "two-diode": {"I_L": ISC, "I_01": 4e-11, "I_02": 4e-7, "R_s": 0.1, "R_sh": 1000.0},
}
_TOP_V = {"light": 0.575, "dark": 0.59}


def true_current(cell: dict, volts, light=1.0, kelvin=KELVIN):
    """The junction voltage is bracketed, and the bracket halved until only rounding is left."""
    thermal_V = BOLTZMANN_EV_K * kelvin

    def through_terminals(junction):
        first = cell["I_01"] * np.expm1(junction / (cell.get("n_1", 1.0) * thermal_V))
        second = cell.get("I_02", 0.0) * np.expm1(junction / (2 * thermal_V))
        return cell["I_L"] * light - first - second - junction / cell["R_sh"]

    low, high = volts - 0.3, volts + 0.3
    for _ in range(52):
        middle = (low + high) / 2
        above = middle - cell["R_s"] * through_terminals(middle) > volts
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return through_terminals(low)


def true_key_points(cell: dict) -> dict[str, float]:
    volts = np.linspace(0, 0.6, 60_001)
    amperes = true_current(cell, volts)
    return {"Isc_A": amperes[0], "Voc_V": np.interp(0, -amperes, volts), "Pmp_W": (volts * amperes).max()}


# Series in the order measured, each with a root mean square of 1.


def white(rng, count):
    return rng.normal(size=count)


def autoregressive(rho: float) -> Callable:
    def series(rng, count):
        values = rng.normal(size=count)
        for k in range(1, count):
            values[k] = rho * values[k - 1] + np.sqrt(1 - rho**2) * values[k]
        return values

    return series


def pink(rng, count):
    """1/f, from a record four times as long as the sweep."""
    spectrum = np.fft.rfft(rng.normal(size=4 * count))
    spectrum[0], spectrum[1:] = 0, spectrum[1:] / np.sqrt(np.arange(1, len(spectrum)))
    values = np.fft.irfft(spectrum)
    return values[:count] / values.std()


def beat(rng, count):
    """Mains, read at nearly a whole number of its periods: one to five beats in a sweep."""
    return np.sqrt(2) * np.sin(2 * np.pi * (rng.uniform(1, 5) * np.arange(count) / count + rng.random()))


def random_walk(rng, count):
    return np.cumsum(rng.normal(size=count)) * np.sqrt(2 / count)


def telegraph(rng, count):
    """An arc that jumps between two places, about five times in a sweep."""
    return rng.choice([-1.0, 1.0]) * (-1.0) ** np.cumsum(rng.random(count) < 5 / count)


def heavy_tailed(rng, count):
    return rng.standard_t(3, count) / np.sqrt(3)


def spikes(rng, count):
    """One or two, of height 1."""
    values = np.zeros(count)
    where = rng.choice(count, rng.integers(1, 3), replace=False)
    values[where] = rng.choice([-1.0, 1.0], len(where))
    return values


class Disturbance(NamedTuple):
    """`series` times `size`, acting on one thing.

    acts_on: "light" (relative; in the dark, the gain of the current), "current" (in units of S_I), "voltage" (of S_V)
        or "both" of those. "source" moves the cell's voltage, which is read rightly. "unread" does too, but the set
        values are recorded.
    stated: whether the curve states its size, as flicker.
    """

    series: Callable = white
    size: float = 0.0
    acts_on: str = "light"
    stated: bool = False


DISTURBANCES = {
    "independent noise": Disturbance(),
    "flicker 0.1 %, independent": Disturbance(white, 1e-3, stated=True),
    "flicker 0.1 %, AR(1) 0.9": Disturbance(autoregressive(0.9), 1e-3, stated=True),
    "flicker 0.1 %, 1/f": Disturbance(pink, 1e-3, stated=True),
    "mains beat in I, 5 S_I": Disturbance(beat, 5.0, "current"),
    "mains beat in I and V": Disturbance(beat, 5.0, "both"),
    "one or two spikes of 1 %": Disturbance(spikes, 1e-2),
    "unstated flicker, AR(1) 0.5": Disturbance(autoregressive(0.5), 1e-3),
    "unstated flicker, AR(1) 0.97": Disturbance(autoregressive(0.97), 1e-3),
    "lamp in a random walk": Disturbance(random_walk, 1e-3),
    "lamp that jumps": Disturbance(telegraph, 1e-3),
    "mains beat in V, 5 S_V": Disturbance(beat, 5.0, "voltage"),
    "AR(1) 0.9 in V, 5 S_V": Disturbance(autoregressive(0.9), 5.0, "voltage"),
    "source noise, 0.5 S_V": Disturbance(white, 0.5, "source"),
    "source that wanders, 5 S_V": Disturbance(autoregressive(0.9), 5.0, "source"),
    "AR(1) 0.9 in V, set values recorded": Disturbance(autoregressive(0.9), 5.0, "unread"),
    "beat in V, set values recorded": Disturbance(beat, 5.0, "unread"),
    "S_I understated 3 times": Disturbance(white, 8**0.5, "current"),
    "S_V understated 3 times": Disturbance(white, 8**0.5, "voltage"),
    "heavy tails in I, 3 S_I": Disturbance(heavy_tailed, 3.0, "current"),
    "faint AR(1) 0.9 in I, 0.5 S_I": Disturbance(autoregressive(0.9), 0.5, "current"),
}


def true_cell(model: str, kind: str) -> dict[str, float]:
    return CELLS[model] | ({"I_L": 0.0} if kind == "dark" else {})


def sweep(rng, model: str, kind: str, disturbance: Disturbance, stated: bool = True, points: int = 100) -> Curve:
    return measure(rng, true_cell(model, kind), np.linspace(0, _TOP_V[kind], points), disturbance, stated)


def measure(rng, cell: dict, volts, disturbance: Disturbance, stated: bool = True, kelvin: float = KELVIN) -> Curve:
    kind, points = "light" if cell["I_L"] else "dark", len(volts)
    s_current = S_CURRENT[kind]
    moved = dict.fromkeys(("light", "current", "voltage", "source", "unread"), 0.0)
    series = disturbance.size * disturbance.series(rng, points)
    moved |= dict.fromkeys(("current", "voltage") if disturbance.acts_on == "both" else [disturbance.acts_on], series)
    volts, unread = volts + S_VOLTAGE * moved["source"], disturbance.acts_on == "unread"
    at_cell = volts + S_VOLTAGE * (rng.normal(size=points) + moved["unread"]) if unread else volts
    amperes = true_current(cell, at_cell, 1 + moved["light"], kelvin)
    if kind == "dark":
        amperes *= 1 + moved["light"]
    amperes += s_current * (rng.normal(size=points) + moved["current"])
    if not unread:
        volts = volts + S_VOLTAGE * (rng.normal(size=points) + moved["voltage"])
    if not stated:
        return Curve(volts, amperes, kelvin, kind=kind)
    flicker = disturbance.size if disturbance.stated and kind == "light" else None
    return Curve(volts, amperes, kelvin, S_VOLTAGE, s_current, kind=kind, s_light=flicker)
