"""The reference cell, and the record of setting the irradiance from it."""

from datetime import datetime

from pydantic import field_validator

from ivbench.config.fields import REQUIRED, Table, setting


class Reference(Table):
    name: str = setting("reference cell", "Name", "Such as its serial number.", min_length=1, max_length=200)
    isc_A: float = setting(
        REQUIRED, "Certified Isc", "At 1000 W/m² and 25 °C, from its certificate.", "A", gt=0, examples=[0.15]
    )
    uncertainty: float = setting(
        REQUIRED, "Its uncertainty", "Relative: the certificate's U over its k.", gt=0, le=0.2, examples=[0.005]
    )
    temperature_C: float = setting(25.0, "Its temperature", "While it is measured.", "°C", ge=-50, le=150)
    alpha_per_K: float = setting(
        0.0005, "Slope of Isc", "Relative. The default is an assumption.", "1/K", advanced=True, ge=-0.01, le=0.01
    )
    valid_h: float = setting(
        24.0, "Valid for", "A run warns of an older calibration. The default is an assumption.", "h", gt=0
    )


class Calibration(Table):
    time: str = setting(REQUIRED, "Time", "When the reference cell was measured, in ISO 8601.")
    reference: str = setting(REQUIRED, "Reference cell", "Its name.", max_length=200)
    certified_A: float = setting(REQUIRED, "Certified Isc", "Of the reference cell.", "A", gt=0)
    measured_A: float = setting(REQUIRED, "Measured Isc", "Under the lamp.", "A", gt=0)
    temperature_C: float = setting(REQUIRED, "Temperature", "Of the reference cell.", "°C")
    irradiance_W_m2: float = setting(REQUIRED, "Irradiance", "It holds while the sample's is the same.", "W/m²", gt=0)
    uncertainty: float = setting(REQUIRED, "Uncertainty", "Relative, of that irradiance.", gt=0, lt=1)
    simulated: bool = setting(False, "Simulated", "A simulated calibration does not count in a real run.")

    @field_validator("time")
    @classmethod
    def _is_a_time(cls, text: str) -> str:
        try:
            datetime.fromisoformat(text)
        except ValueError:
            raise ValueError("must be a time such as 2025-03-01T09:30:00+01:00") from None
        return text

    def age_h(self, at: datetime) -> float:
        return (at.astimezone() - datetime.fromisoformat(self.time).astimezone()).total_seconds() / 3600
