"""How far a model lies from the measured currents, by the criteria that Phang and Chan (1986) compare."""

import numpy as np

from ivbench.curve import Array


def criteria(voltage: Array, measured: Array, modelled: Array) -> dict[str, float | None]:
    """Every criterion that needs no uncertainties. None where one is undefined."""
    return {
        "rms_A": rms_error(measured, modelled),
        "relative": relative_error(measured, modelled),
        "area": area_error(voltage, measured, modelled),
    }


def rms_error(measured: Array, modelled: Array) -> float:
    """√mean(Δ²), in amperes."""
    return float(np.sqrt(np.mean((modelled - measured) ** 2)))


def relative_error(measured: Array, modelled: Array) -> float | None:
    """σ = √mean((Δ/I)²), over the points whose current is not zero."""
    defined = measured != 0
    if not defined.any():
        return None
    with np.errstate(over="ignore"):
        return float(np.sqrt(np.mean((modelled[defined] / measured[defined] - 1) ** 2)))


def area_error(voltage: Array, measured: Array, modelled: Array) -> float | None:
    """ε: the area between the two curves, as a fraction of the area between the measured one and I = 0."""
    order = np.argsort(voltage, kind="stable")
    voltage, measured, modelled = voltage[order], measured[order], modelled[order]
    total = unsigned_area(voltage, measured)
    return unsigned_area(voltage, modelled - measured) / total if total > 0 else None


def unsigned_area(voltage: Array, height: Array) -> float:
    """∫|height|·dV along straight lines between points that are sorted by voltage."""
    left, right = height[:-1], height[1:]
    twice_mean = np.abs(left) + np.abs(right)
    # Where the sign changes there are two triangles, not a trapezium.
    np.divide(left**2 + right**2, twice_mean, out=twice_mean, where=left * right < 0)
    return float(twice_mean @ np.diff(voltage)) / 2
