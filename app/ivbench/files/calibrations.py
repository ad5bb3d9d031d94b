"""How well a run's light is known: by a reference cell, by what its config states, or not at all."""

import math
from collections.abc import Iterator
from datetime import datetime

from ivbench.config import Config
from ivbench.config.calibration import Calibration, Reference
from ivbench.findings import Finding, FindingType
from ivbench.formatting import format_age
from ivbench.provenance import Traceability

OLD = FindingType("calibration.old", "warning", "The irradiance was calibrated longer ago than that stays valid.")
OVERRULED = FindingType("calibration.overruled", "warning", "The irradiance was changed after it was calibrated.")


def calibration_in_force(config: Config) -> Calibration | None:
    calibration = config.calibration
    applies = calibration and math.isclose(calibration.irradiance_W_m2, config.sample.irradiance_W_m2, rel_tol=1e-6)
    return calibration if applies else None


def with_irradiance(config: Config, irradiance_W_m2: float) -> Config:
    """The plan's light levels are shares of the sample's irradiance, so they follow it: the lamp is set as before."""
    ratio = irradiance_W_m2 / config.sample.irradiance_W_m2
    levels = [float(f"{level * ratio:.12g}") for level in config.plan.irradiances_W_m2]
    sample = config.sample.model_copy(update={"irradiance_W_m2": irradiance_W_m2})
    plan = config.plan.model_copy(update={"irradiances_W_m2": levels})
    return config.model_copy(update={"sample": sample, "plan": plan})


def traceability_of(config: Config) -> Traceability:
    """Of a stated uncertainty of the irradiance and a calibration's own, the larger counts."""
    stated, calibration = config.uncertainty, calibration_in_force(config)
    known = [one for one in (stated.irradiance, calibration.uncertainty if calibration else None) if one is not None]
    non_uniformity = stated.non_uniformity and stated.non_uniformity / math.sqrt(3)
    return Traceability(
        max(known, default=None), stated.mismatch, non_uniformity, stated.lamp_drift, stated.contacts, stated.area
    )


def calibration_findings(config: Config, at: datetime) -> Iterator[Finding]:
    """For a run that began at that time."""
    if (calibration := config.calibration) is None:
        return
    valid_h = config.reference.valid_h if config.reference else Reference.model_fields["valid_h"].default
    if calibration_in_force(config) is None:
        yield OVERRULED(
            f"The irradiance is given as {config.sample.irradiance_W_m2:g} W/m², but was calibrated as "
            f"{calibration.irradiance_W_m2:g} W/m², so that calibration does not count. Calibrate again."
        )
    elif (age_h := calibration.age_h(at)) > valid_h:
        yield OLD(
            f"The irradiance was calibrated {format_age(age_h)} before the run, and lamps drift. Calibrate again.",
            age_h=age_h,
        )
