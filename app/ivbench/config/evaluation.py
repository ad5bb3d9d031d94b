"""How readings are weighted and fitted."""

from typing import Any, Literal

from ivbench.config.fields import Table, setting
from ivbench.names import METHODS, MODELS
from ivbench.physics.materials import Slopes


def _relative(title: str, remark: str, advanced: bool = False) -> Any:
    text = f"Relative standard uncertainty: 0.01 is 1 %. {remark}"
    return setting(None, title, text, advanced=advanced, ge=0, le=0.5)


class Uncertainty(Table):
    voltage_V: float | None = setting(None, "S_V", "Standard deviation of a voltage reading.", "V", gt=0)
    voltage_fs: float | None = setting(None, "S_V, of range", "The same, as a fraction of full scale.", gt=0, lt=1)
    current_A: float | None = setting(None, "S_I", "Standard deviation of a current reading.", "A", gt=0)
    current_fs: float | None = setting(None, "S_I, of range", "The same, as a fraction of full scale.", gt=0, lt=1)
    temperature_K: float | None = setting(
        None, "S_T", "Standard deviation of a temperature. For a typed one, 1 K is assumed.", "K", ge=0, le=50
    )
    flicker: float = setting(0.0, "Lamp flicker", "Relative scatter of the light from point to point.", ge=0, le=0.2)
    flicker_between_sweeps: float | None = setting(
        None, "Between sweeps", "The same from sweep to sweep. If not given: the flicker.", advanced=True, ge=0, le=0.2
    )
    thermometer_offset_K: float = setting(
        0.1, "Thermometer offset", "Limit of its calibration error. The default is an assumption.", "K", ge=0
    )
    irradiance: float | None = _relative("Irradiance", "With neither this nor a calibration, nothing is calibrated.")
    area: float | None = _relative("Area", "It enters Jsc and the efficiency.")
    mismatch: float | None = _relative("Spectral mismatch", "Of the mismatch factor.", advanced=True)
    non_uniformity: float | None = setting(
        None, "Non-uniformity", "Of the light over the cell: a limit, as a fraction.", advanced=True, ge=0, le=0.5
    )
    lamp_drift: float | None = _relative("Lamp drift", "Between calibration and sweep.", advanced=True)
    contacts: float | None = _relative("Contacts", "Of FF and Pmp, from how the probes touch.", advanced=True)
    noise_readings: int = setting(
        20, "Noise test", "Readings before a sweep, to measure the real noise. 0 is off.", advanced=True, ge=0, le=1000
    )

    @property
    def sweep_scatter(self) -> float:
        return self.flicker if self.flicker_between_sweeps is None else self.flicker_between_sweeps


class Fit(Table):
    model: Literal[MODELS] = setting("auto", "Model", "auto picks by an information criterion.")  # type: ignore[valid-type]
    method: Literal[METHODS] = setting("chi2", "Method", "chi2 weights by σ_total.")  # type: ignore[valid-type]
    fix: dict[str, float] = setting({}, "Fixed parameters", "Such as n_1 = 1.0, in A and Ω.", advanced=True)
    keep_outliers: bool = setting(
        False, "Keep outliers", "Fit spikes too. Otherwise chi2 sets them aside.", advanced=True
    )
    slopes: dict[str, float] = setting(
        {}, "Temperature slopes", "Known changes per kelvin of I_L, n_1, n_2, R_s and R_sh, for σ_total.", advanced=True
    )

    @property
    def known_slopes(self) -> Slopes:
        return Slopes(**self.slopes)
