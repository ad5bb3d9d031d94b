"""A document flowed onto A4 pages. Lengths are in inches, and `y` runs down from the page's upper edge."""

import io
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ivbench.output.reports.drawing import (
    INK,
    MUTED,
    RULE,
    SHADE,
    WIDTH_IN,
    chart_height_in,
    draw_chart,
    printable,
    report_style,
)
from ivbench.output.reports.typesetting import Font
from ivbench.present import document as blocks
from ivbench.present.charts.plot import Chart
from ivbench.present.table import Table

_PAGE = (8.27, 11.69)
_LEFT, _TOP, _BOTTOM = (_PAGE[0] - WIDTH_IN) / 2, 0.7, 10.9
_GAP, _PAD, _HEADING_ROOM = 0.12, 0.05, 0.45
_FLATTEST = 0.75
_SMALLEST_TABLE_FONT = Font(6.5)
_BODY, _CAPTION, _HEADING = Font(8.5), Font(7.5, colour=MUTED), Font(11.5, "bold")


def render_pdf(document: blocks.Document) -> bytes:
    content = io.BytesIO()
    about = {"Title": printable(document.title), "Creator": "ivbench"}
    with report_style(), PdfPages(content, metadata=about) as pdf:
        pages = _Flow(document).pages
        for number, page in enumerate(pages, 1):
            title = _CAPTION.wrap(document.title, WIDTH_IN - 2.2)[0]
            count = f"{'SIMULATED DATA  ·  ' if document.simulated else ''}Page {number} of {len(pages)}"
            _CAPTION.draw(page, title, _LEFT, _BOTTOM + 0.2)
            _CAPTION.draw(page, count, _LEFT + WIDTH_IN - _CAPTION.width(count), _BOTTOM + 0.2)
            pdf.savefig(page)
            page.clear()
    return content.getvalue()


class _Flow:
    def __init__(self, document: blocks.Document) -> None:
        self.pages = [Figure(figsize=_PAGE)]
        self.y = _TOP
        self._heading = ""
        self._write(document.title, Font(16, "bold"))
        self._write(document.subtitle, replace(_BODY, colour=MUTED))
        self.y += _GAP
        if document.simulated:
            self._box(0.28, "#fdf1dc")
            Font(8.5, "bold", "#8a4b00").draw(self.pages[-1], blocks.SIMULATED_NOTICE, _LEFT + 0.1, self.y + 0.055)
            self.y += 0.28 + _GAP
        for block, label in document.numbered():
            self._place(block, label)

    def _place(self, block: blocks.Block, label: str) -> None:
        match block:
            case blocks.Heading():
                # Held back until the next block has found room, so that it never ends a page.
                self._heading = block.text
                return
            case blocks.Paragraph():
                self._write(block.text, _BODY)
            case blocks.Bullets():
                for item in block.items:
                    self._hang("•", item, 0.16, 0.03)
            case blocks.Facts():
                indent = min(max(_BODY.width(name) for name, _ in block.pairs) + 0.25, 2.6)
                self._make_room(min(len(block.pairs) + 3, 10) * _BODY.leading)
                for name, value in block.pairs:
                    self._hang(name, value, indent, 0.01)
            case Table():
                for part in block.parts(_least_widths(block, _SMALLEST_TABLE_FONT), WIDTH_IN):
                    self._table(part, f"{label} {part.caption}" if part.caption else f"{label[:-1]}, continued.")
            case Chart():
                self._chart(block, f"{label} {block.caption}")
        self.y += _GAP

    def _make_room(self, height: float) -> bool:
        """Turn the page if `height` does not fit, and say whether it was turned."""
        turned = self.y > _TOP and self.y + height + (_HEADING_ROOM if self._heading else 0) > _BOTTOM
        if turned:
            self.pages.append(Figure(figsize=_PAGE))
            self.y = _TOP
        if self._heading:
            self.y += 0.1 if self.y > _TOP else 0
            _HEADING.draw(self.pages[-1], self._heading, _LEFT, self.y)
            self.y += _HEADING.leading
            self._box(0.008, RULE)
            self.y += 0.1
            self._heading = ""
        return turned

    def _box(self, height: float, colour: str) -> None:
        page = self.pages[-1]
        corner = (_LEFT / _PAGE[0], 1 - (self.y + height) / _PAGE[1])
        page.add_artist(Rectangle(corner, WIDTH_IN / _PAGE[0], height / _PAGE[1], color=colour, linewidth=0, zorder=0))

    def _write(self, text: str, font: Font, indent: float = 0.0) -> None:
        lines = font.wrap(text, WIDTH_IN - indent)
        self._make_room(min(len(lines), 4) * font.leading)
        for line in lines:
            self._make_room(font.leading)
            font.draw(self.pages[-1], line, _LEFT + indent, self.y)
            self.y += font.leading

    def _hang(self, name: str, text: str, indent: float, gap: float) -> None:
        names = _BODY.wrap(name, indent - _PAD)
        self._make_room(4 * _BODY.leading)
        for index, line in enumerate(names):
            replace(_BODY, colour=MUTED).draw(self.pages[-1], line, _LEFT, self.y + index * _BODY.leading)
        extra = max(0, len(names) - len(_BODY.wrap(text, WIDTH_IN - indent)))
        self._write(text, _BODY, indent)
        self.y += gap + extra * _BODY.leading

    def _chart(self, chart: Chart, caption: str) -> None:
        # A slightly flatter chart is better than half an empty page.
        room = _BOTTOM - self.y - _caption_height(caption) - (_HEADING_ROOM if self._heading else 0) - _PAD
        if _FLATTEST <= (share := room / chart_height_in(chart)) < 1:
            chart = replace(chart, row_height_in=share * chart.row_height_in)
        self._make_room(chart_height_in(chart) + _caption_height(caption))
        draw_chart(self.pages[-1], chart, _LEFT, self.y)
        self.y += chart_height_in(chart)
        self._write(caption, _CAPTION)

    def _table(self, table: Table, caption: str) -> None:
        font, widths = _fit_columns(table)
        bold = replace(font, weight="bold")
        header = _wrap_row(table.header, bold, widths)
        rows = [_wrap_row(row, font, widths) for row in table.rows]
        together = rows if len(rows) <= 16 else rows[:5]
        self._make_room(_caption_height(caption) + sum(_row_height(row, font) for row in [header, *together]))
        self._write(caption, _CAPTION)
        self.y += _PAD
        for index, row in enumerate(rows):
            if self._make_room(_row_height(row, font)) or index == 0:
                self._box(0.012, INK)
                self._row(header, bold, widths, table)
                self._box(0.007, INK)
            if index in table.marked:
                self._box(_row_height(row, font), SHADE)
            self._row(row, font, widths, table)
        self._box(0.012, INK)
        self.y += _PAD

    def _row(self, cells: list[list[str]], font: Font, widths: list[float], table: Table) -> None:
        x = _LEFT
        for column, (lines, width) in enumerate(zip(cells, widths, strict=True)):
            for index, line in enumerate(lines):
                start = _PAD if column in table.text_columns else width - _PAD - font.width(line)
                if column in table.text_columns and column and column - 1 not in table.text_columns:
                    start += _PAD
                font.draw(self.pages[-1], line, x + start, self.y + 0.02 + index * font.leading)
            x += width
        self.y += _row_height(cells, font)


def _caption_height(caption: str) -> float:
    return len(_CAPTION.wrap(caption, WIDTH_IN)) * _CAPTION.leading + _PAD


def _row_height(cells: list[list[str]], font: Font) -> float:
    return max(map(len, cells)) * font.leading + 0.04


def _wrap_row(cells: Sequence[str], font: Font, widths: list[float]) -> list[list[str]]:
    return [font.wrap(cell, width - 2 * _PAD) for cell, width in zip(cells, widths, strict=True)]


def _least_widths(table: Table, font: Font) -> list[float]:
    """Text may wrap, between words unless they are very long. Numbers may not."""
    widths = []
    for column, name in enumerate(table.header):
        widest = max((font.width(row[column]) for row in table.rows), default=0.0)
        heading = max(map(replace(font, weight="bold").width, name.split()), default=0.0)
        if column in table.text_columns:
            longest_word = max((font.width(word) for row in table.rows for word in row[column].split()), default=0.0)
            widest = max(min(widest, 1.1), min(longest_word, 1.9))
        widths.append(max(heading, widest) + 2 * _PAD)
    return widths


def _fit_columns(table: Table) -> tuple[Font, list[float]]:
    """The largest font in which no number wraps, and the columns' widths. Text takes what room is left."""
    for font in (Font(7.5), Font(7.0), _SMALLEST_TABLE_FONT):
        if sum(least := _least_widths(table, font)) <= WIDTH_IN:
            break
    wanted = [max(width + 2 * _PAD, low) for width, low in zip(table.widths(font.width), least, strict=True)]
    if sum(wanted) <= WIDTH_IN:
        return font, [width + (WIDTH_IN - sum(wanted)) / len(wanted) for width in wanted]
    if sum(least) >= WIDTH_IN:
        return font, [width * WIDTH_IN / sum(least) for width in least]
    share = (WIDTH_IN - sum(least)) / (sum(wanted) - sum(least))
    return font, [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
