"""What a curve carries besides its points: whose it is, and how well its light and its area are known."""

from typing import NamedTuple


class Identity(NamedTuple):
    """Each is empty where it is not known. `time` is when the sweep began, in ISO 8601."""

    sample: str = ""
    pixel: str = ""
    group: str = ""
    direction: str = ""
    time: str = ""

    @property
    def key(self) -> tuple[str, str, str]:
        """The same for every scan of one cell."""
        return self.sample, self.pixel, self.group

    @property
    def cell(self) -> str:
        """The sample with its pixel."""
        return " ".join(filter(None, (self.sample, self.pixel)))


class Traceability(NamedTuple):
    """Relative standard uncertainties, None where not stated. Without that of `irradiance`, nothing is calibrated.

    mismatch, non_uniformity, lamp_drift: further errors of the light that the cell sees.
    contacts: of the fill factor and the power, from where and how the probes touch.
    """

    irradiance: float | None = None
    mismatch: float | None = None
    non_uniformity: float | None = None
    lamp_drift: float | None = None
    contacts: float | None = None
    area: float | None = None
