"""Setting the irradiance from a reference cell, after IEC 60904-2.

`reference_run` is an ordinary config, so the measurement has every guard of a run. `calibrated` reads its folder.
"""

import math
import tempfile
from pathlib import Path
from typing import Any

from ivbench.acquisition.errors import BenchError
from ivbench.acquisition.session import Session
from ivbench.config import Config, parse_config
from ivbench.config.calibration import Calibration, Reference
from ivbench.errors import ConfigError, DataError
from ivbench.files.calibrations import with_irradiance
from ivbench.files.run_folder import RunFolder
from ivbench.fitting.key_points.budget import Figure
from ivbench.fitting.key_points.plausibility import curve_figures
from ivbench.formatting import format_value

_STANDARD_W_M2, _STANDARD_C = 1000.0, 25.0
# A stand-in for a rehearsal with no reference cell named. Its figures are assumptions.
_SIMULATED_REFERENCE = Reference(name="simulated reference cell", isc_A=0.05, uncertainty=0.005)
# The reference cell stays near short circuit. The checks before a sweep need the higher limit of voltage.
_SWEEP = {"kind": "light", "points": 20, "spacing": "voltage", "start_V": -0.02, "stop_V": 0.1}
_LIMITS = {"min_voltage_V": -0.1, "max_voltage_V": 0.8}
_CURRENT_HEADROOM = 2.0
# An assumed standard uncertainty of the reference cell's typed temperature.
_TYPED_K = 2.0
# Further than this from the stated irradiance, the wrong cell or a wrong certificate is likelier than a drifted lamp.
_LARGEST_CHANGE = 0.25


def calibrate(config: Config, out: Path | str | None = None, *, simulate: bool = False, **options: Any) -> Config:
    """Measure the reference cell, and return the config with the irradiance and the record of this calibration.

    out: a folder that keeps the measurement. options: as for `Session`.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(out or Path(scratch, "reference"))
        outcome = Session(reference_run(config, simulate), folder, simulate=simulate, analyse=False, **options).run()
        if outcome.state != "complete" or outcome.unconfirmed:
            raise BenchError(" ".join(["The irradiance was not calibrated.", outcome.message, *outcome.unconfirmed]))
        return calibrated(config, folder)


def reference_run(config: Config, simulate: bool = False) -> Config:
    """The same bench with the reference cell in the sample's place, wired directly and at a typed temperature."""
    reference = _reference(config, simulate)
    suns = config.sample.irradiance_W_m2 / _STANDARD_W_M2
    data = config.model_dump(exclude={"calibration", "fit"}, exclude_none=True)
    data["sample"] = {
        "name": reference.name,
        "irradiance_W_m2": config.sample.irradiance_W_m2,
        "limits": _LIMITS | {"max_current_A": _CURRENT_HEADROOM * suns * reference.isc_A},
    }
    data["sample"]["limits"] |= {"min_temperature_C": -50.0, "max_temperature_C": 150.0}
    data["plan"] = {"temperatures_C": [reference.temperature_C], "sweeps": [_SWEEP]}
    data["bench"] = {role: table for role, table in data["bench"].items() if role not in ("temperature", "switch")}
    data["simulation"] = {key: value for key, value in data["simulation"].items() if "pixel" not in key}
    data["simulation"] |= {"cell": {"I_L": suns * _expected_A(reference)}, "sample_spread": 0.0}
    return parse_config(data, "The measurement of the reference cell")


def calibrated(config: Config, run: Path | str) -> Config:
    """`config` with the irradiance that a finished `reference_run` found."""
    folder = RunFolder(run)
    reference, curves = _reference(config, folder.simulated), folder.curves()
    current = curve_figures(curves[-1])["Isc_A"] if curves else None
    if current is None or current.value <= 0:
        raise DataError("The reference cell gave no short-circuit current. Check its leads and the lamp.")
    irradiance, stated = _STANDARD_W_M2 * current.value / _expected_A(reference), config.sample.irradiance_W_m2
    if abs(irradiance / stated - 1) > _LARGEST_CHANGE:
        raise DataError(
            f"The reference cell gave {format_value(current.value, 'A')}, which means {irradiance:.4g} W/m² where "
            f"{stated:g} W/m² is stated. Nothing was changed. Check that it is the cell that is connected, and check "
            "reference.isc_A and the lamp. If the light is that different, first set sample.irradiance_W_m2 near to it."
        )
    record = Calibration(
        time=str(folder.manifest["started"]),
        reference=reference.name,
        certified_A=reference.isc_A,
        measured_A=_tidy(current.value, 6),
        temperature_C=reference.temperature_C,
        irradiance_W_m2=_tidy(irradiance, 6),
        uncertainty=_tidy(_uncertainty(reference, current, curves[-1].s_light_sweep), 3),
        simulated=folder.simulated,
    )
    return with_irradiance(config, record.irradiance_W_m2).model_copy(update={"calibration": record})


def _reference(config: Config, simulate: bool) -> Reference:
    if config.reference is None and not simulate:
        raise ConfigError(
            "No reference cell is named. Give reference.isc_A and reference.uncertainty, from its certificate."
        )
    return config.reference or _SIMULATED_REFERENCE


def _expected_A(reference: Reference) -> float:
    """Its current under one sun, at its own temperature."""
    return reference.isc_A * (1 + reference.alpha_per_K * (reference.temperature_C - _STANDARD_C))


def _uncertainty(reference: Reference, current: Figure, lamp_scatter: float) -> float:
    of_the_meter = math.hypot(current.sigma, current.terms.get("current", 0.0)) / current.value
    return math.hypot(reference.uncertainty, of_the_meter, reference.alpha_per_K * _TYPED_K, lamp_scatter)


def _tidy(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
