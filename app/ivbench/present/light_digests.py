"""The digests of `intensity` and `translate`."""

from ivbench.analysis.intensity import IntensityResult
from ivbench.analysis.translation import TranslationResult
from ivbench.present.digest import Digest
from ivbench.present.document import Block, Facts
from ivbench.present.intensity import intensity_facts, isotherms_table, levels_table, resistance_table
from ivbench.present.translation import coefficients_table, translated_table, translation_facts

_ROWS_ON_A_SCREEN = 8


def intensity_digest(result: IntensityResult) -> Digest:
    lead: list[Block] = [Facts(intensity_facts(result)), resistance_table(result)]
    return Digest("", lead, result.findings, [*lead, levels_table(result), isotherms_table(result)])


def translation_digest(result: TranslationResult) -> Digest:
    head: list[Block] = [Facts(translation_facts(result)), coefficients_table(result)]
    few = translated_table(result, _ROWS_ON_A_SCREEN)
    lead = few if len(result.curves) == 1 else few.only("W/m²", "°C", "Pmp", "Isc", "Voc")
    return Digest("", [*head, lead], result.findings, [*head, translated_table(result)])
