"""One device at several light levels: its ideality, series resistance and pseudo fill factor, with no diode model."""

from ivbench.analysis.intensity.procedure import analyse_intensity, is_light_series
from ivbench.analysis.intensity.result import IntensityResult

__all__ = ["IntensityResult", "analyse_intensity", "is_light_series"]
