"""What was typed wrongly before a run, and put right after it. The run's own record and its points do not change."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ivbench.config import Config
from ivbench.files.calibrations import with_irradiance

CORRECTIONS_FILE = "corrections.json"
CORRECTABLE = ("name", "group", "area_cm2", "irradiance_W_m2")


class Correction(NamedTuple):
    """`key` is one of the sample's, or with `pixel` one of that pixel's."""

    key: str
    old: Any
    new: Any
    pixel: str = ""
    time: str = ""
    operator: str = ""
    reason: str = ""


def corrected(config: Config, corrections: Iterable[Correction]) -> Config:
    """Raises `ValueError` for a correction that the sample cannot take."""
    for one in corrections:
        if one.key not in CORRECTABLE:
            raise ValueError(f"{one.key!r} cannot be corrected")
        sample = config.sample.model_dump()
        tables = [pixel for pixel in sample["pixels"] if pixel["name"] == one.pixel] if one.pixel else [sample]
        if not tables:
            raise ValueError(f"there is no pixel {one.pixel!r}")
        tables[0][one.key] = one.new
        checked = type(config.sample).model_validate(sample)
        config = with_irradiance(config, checked.irradiance_W_m2).model_copy(update={"sample": checked})
    return config
