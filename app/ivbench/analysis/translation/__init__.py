"""Carrying curves to another irradiance and temperature, after IEC 60891:2021."""

from ivbench.analysis.translation.procedure import translate
from ivbench.analysis.translation.result import TranslatedCurve, TranslationResult

__all__ = ["TranslatedCurve", "TranslationResult", "translate"]
