"""The device under test, and what it can stand."""

import math

from ivbench.config.fields import REQUIRED, Table, setting
from ivbench.config.pixels import Pixel
from ivbench.physics.constants import ZERO_CELSIUS_K
from ivbench.physics.materials import BAND_GAPS, BandGap


class Limits(Table):
    max_voltage_V: float = setting(REQUIRED, "Highest voltage", "Forward bias. Keep it above Voc.", "V", gt=0)
    min_voltage_V: float = setting(-0.2, "Lowest voltage", "Reverse bias, as a negative number.", "V", le=0)
    max_current_A: float = setting(REQUIRED, "Highest current", "In either direction. Keep it above Isc.", "A", gt=0)
    max_power_W: float | None = setting(None, "Highest power", "Keep it above Isc × Voc.", "W", gt=0)
    min_temperature_C: float = setting(0.0, "Lowest temperature", "The run stops below it.", "°C", gt=-ZERO_CELSIUS_K)
    max_temperature_C: float = setting(80.0, "Highest temperature", "The run stops above it.", "°C", le=1000)

    def current_at(self, voltage: float) -> float:
        """The highest current that keeps both the current limit and, at this voltage, the power limit."""
        return min(self.max_current_A, self.max_power_W / abs(voltage) if self.max_power_W and voltage else math.inf)


class Sample(Table):
    name: str = setting("sample", "Name", "Appears in every export and report.", min_length=1, max_length=200)
    group: str = setting("", "Group", "Cells of one group are compared as one, such as “new ETL”.", max_length=200)
    notes: str = setting("", "Notes", "Free text, kept with the run.", max_length=10_000)
    area_cm2: float | None = setting(None, "Area", "Needed for current density and efficiency.", "cm²", gt=0)
    cells: int = setting(1, "Cells in series", "1 for a single cell.", ge=1, le=1000)
    irradiance_W_m2: float = setting(1000.0, "Irradiance", "With the shutter open. One sun is 1000.", "W/m²", gt=0)
    mismatch_factor: float = setting(
        1.0, "Mismatch factor", "Spectral. The cell sees the irradiance times this.", advanced=True, ge=0.2, le=5
    )
    material: str = setting(
        "silicon",
        "Absorber",
        f"Gives the band gap's law: {', '.join(BAND_GAPS)}.",
        advanced=True,
        examples=[*BAND_GAPS],
    )
    band_gap_eV: float | None = setting(
        None, "Band gap", "A constant gap, for any other absorber.", "eV", advanced=True, ge=0.1, le=6
    )
    limits: Limits = setting(REQUIRED, "Limits", "Checked before the run and at every point.")
    pixels: list[Pixel] = setting([], "Pixels", "Measured one after another at each temperature.", max_length=500)

    @property
    def band_gap(self) -> BandGap:
        return BandGap(self.band_gap_eV) if self.band_gap_eV else BAND_GAPS[self.material]
