"""A self-test: a verdict for each part, the noise, and the lines for the config."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ivbench.formatting import format_value
from ivbench.present.digest import Digest
from ivbench.present.document import Block, Paragraph
from ivbench.present.table import NOTHING, Cell, Table, Tone

if TYPE_CHECKING:
    from ivbench.acquisition.selftest.result import NoiseFigure, SelfTest

_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "not tested": "muted"}
_LAMP = (
    "Stated noise replaces the noise test before a sweep, and a resistor does not see the lamp. "
    "For illuminated sweeps without a monitor cell, state uncertainty.flicker too."
)


def self_test_digest(result: SelfTest) -> Digest:
    """The cause of each failure is among the findings."""
    rows = [
        [one.part, Cell(one.verdict, _TONES[one.verdict]), one.cause.replace("_", " ") or one.detail]
        for one in result.outcomes
    ]
    blocks: list[Block] = [Table("", ["Part", "Result", "Seen"], rows, range(3))]
    if result.noise:
        header = ["Noise of", "Range", "Measured", "Assumed", "Ratio"]
        blocks.append(Table("", header, [_noise_row(one) for one in result.noise]))
    title = f"{'Simulated self-test' if result.simulated else 'Self-test'} on {format_value(result.ohms, 'Ω')}"
    return Digest(title, blocks, result.findings, blocks)


def uncertainty_blocks(result: SelfTest) -> list[Block]:
    """To paste into a config."""
    lines = ["[uncertainty]", *(f"{key} = {value:.2g}" for key, value in result.uncertainty.items())]
    return [Paragraph("\n".join(lines)), Paragraph(Cell(_LAMP, "muted"))] if result.uncertainty else []


def _noise_row(one: NoiseFigure) -> list[str]:
    return [
        f"{one.role.upper()} {one.quantity}" if one.full_scale else "Thermometer",
        format_value(one.full_scale, one.unit) if one.full_scale else NOTHING,
        format_value(one.measured, one.unit, 2),
        format_value(one.assumed, one.unit, 2) + " (stated)" * one.stated,
        f"{one.measured / one.assumed:.2g}",
    ]
