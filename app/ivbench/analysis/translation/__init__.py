"""Carrying curves to another irradiance and temperature, after IEC 60891:2021."""

from ivbench.analysis.translation.procedure import translate, translate_to
from ivbench.analysis.translation.result import TranslatedCurve, TranslationResult
from ivbench.analysis.translation.target import Target

__all__ = ["Target", "TranslatedCurve", "TranslationResult", "translate", "translate_to"]
