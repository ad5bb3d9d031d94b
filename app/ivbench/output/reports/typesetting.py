"""Measuring, wrapping and drawing lines of text on a matplotlib page. Lengths are in inches."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from ivbench.output.reports.drawing import INK, printable
from ivbench.present.document import split_symbols

POINT_IN = 1 / 72
# A number stays with its uncertainty and its unit.
_WORD = re.compile(r"\S*\d(?: ± \S+)?(?: (?:%|°C|[fpnµmkMG]?[AVWΩK])(?![a-z])\S*)(?!\S)|\S+")


@dataclass(frozen=True)
class Font:
    size: float
    weight: str = "normal"
    colour: str = INK

    @property
    def leading(self) -> float:
        return 1.45 * self.size * POINT_IN

    def width(self, text: str) -> float:
        return sum(font.plain_width(piece) for piece, font, _ in self._runs(text))

    def plain_width(self, text: str) -> float:
        return sum(_advance(character, self.weight) for character in printable(text)) * self.size * POINT_IN

    def wrap(self, text: str, width: float) -> list[str]:
        lines = [""]
        for word in _WORD.findall(printable(text)):
            joined = f"{lines[-1]} {word}".lstrip()
            if self.width(joined) <= width + 1e-6:
                lines[-1] = joined
                continue
            if lines[-1]:
                lines.append("")
            for character in word:
                if lines[-1] and self.width(word) > width + 1e-6 and self.width(lines[-1] + character) > width:
                    lines.append("")
                lines[-1] += character
        return lines

    def draw(self, page: Figure, text: str, x: float, top: float) -> None:
        """Draw one line, whose box starts `top` below the page's upper edge."""
        baseline = page.get_figheight() - top - 1.08 * self.size * POINT_IN
        for piece, font, drop in self._runs(text):
            look = {"size": font.size, "weight": font.weight, "color": font.colour, "parse_math": False}
            page.text(x / page.get_figwidth(), (baseline - drop) / page.get_figheight(), piece, fontdict=look)
            x += font.plain_width(piece)

    def _runs(self, text: str) -> list[tuple[str, "Font", float]]:
        """Pieces of text, each with its font and its drop below the baseline."""
        runs = []
        for piece, base, subscript in split_symbols(text):
            runs.append((base or piece, self, 0.0))
            if subscript:
                runs.append((subscript, replace(self, size=0.72 * self.size), 0.2 * self.size * POINT_IN))
        return runs


@lru_cache(maxsize=4096)
def _advance(character: str, weight: str) -> float:
    """In ems. Measured between two bars, because a lone glyph's box leaves out its side bearings."""
    font = FontProperties(size=100, weight=weight)
    with_it, without = (text_to_path.get_text_width_height_descent(s, font, False)[0] for s in (f"|{character}|", "||"))
    return float(with_it - without) / 100
