"""Drawing in the terminal what `present` has laid out. No line is wider than the terminal, and no digit is cut."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table as Grid
from rich.text import Text

from ivbench.cli.command import flag_for
from ivbench.cli.console import harmless, out
from ivbench.formatting import counted
from ivbench.present.document import Block, Bullets, Facts, Heading, Paragraph
from ivbench.present.findings import TITLES, TONES, by_severity, finding_cell
from ivbench.present.table import Cell, Table, Tone

if TYPE_CHECKING:
    from ivbench.findings import Finding, Severity
    from ivbench.present.digest import Digest

_STYLES: dict[Tone, str] = {"": "", "muted": "dim", "good": "green", "warn": "yellow", "bad": "red"}
_GAP = 2
# Text wraps down to this width before its table is split. Narrower, a file's name is hard to read.
_NARROWEST_TEXT = 24


def draw_digest(digest: Digest, details: bool = False, rest: str = "--details shows") -> None:
    """Problems, the results, then warnings. `rest` begins the line that says where the remainder is."""
    found = by_severity(digest.findings)
    notes = found.get("note", [])
    blocks: list[Block] = [Heading(digest.title)] if digest.title else []
    blocks += _finding_blocks("problem", found.get("problem", []))
    blocks += digest.full if details else digest.lead
    blocks += _finding_blocks("warning", found.get("warning", []))
    if details:
        blocks += _finding_blocks("note", notes)
    else:
        folded = [counted(len(notes), "routine note")] * bool(notes) + ["more tables"] * (digest.full != digest.lead)
        blocks += [Paragraph(Cell(f"{rest} {' and '.join(folded)}.", "muted"))] if folded else []
    draw(*blocks)


def draw(*blocks: Block) -> None:
    """With an empty line between them. Charts, and blocks with nothing in them, are left out."""
    spaced = False
    for block in blocks:
        for part in _parts(block):
            if spaced:
                out.print()
            for renderable in part:
                _print(renderable)
            spaced = not isinstance(block, Heading)


def _finding_blocks(severity: Severity, findings: Sequence[Finding]) -> list[Block]:
    # A key of the config, which has a dot, is its own name.
    cells = [finding_cell(one, lambda option: option if "." in option else flag_for(option)) for one in findings]
    return [Heading(Cell(TITLES[severity], TONES[severity])), Bullets(list(map(str, cells)))] if cells else []


def _parts(block: Block) -> Iterator[list[RenderableType]]:
    match block:
        case Heading():
            yield [_text(block.text, "bold")]
        case Paragraph():
            yield [_text(block.text)]
        case Bullets() if block.items:
            yield [_listing([("-", item) for item in block.items], gap=1)]
        case Facts() if block.pairs:
            yield [_listing(_two_to_a_line(block.pairs), _GAP)]
        case Table() if block.rows:
            parts = block.parts([width + _GAP for width in _least_widths(block)], out.width + _GAP)
            for part in parts:
                title = [_text(part.title, "bold")] if part.title else []
                caption = [_text(block.caption, "dim")] if block.caption and part is parts[-1] else []
                yield [*title, _grid(part), *caption]


def _least_widths(table: Table) -> list[float]:
    widths = table.widths(cell_len)
    return [min(width, _NARROWEST_TEXT) if place in table.text_columns else width for place, width in enumerate(widths)]


def _grid(table: Table) -> Grid:
    widths, least = table.widths(cell_len), _least_widths(table)
    room = out.width - _GAP * (len(widths) - 1)
    while sum(widths) > room and (wrappable := [place for place, one in enumerate(widths) if one > least[place]]):
        widths[max(wrappable, key=widths.__getitem__)] -= 1
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, _GAP - 1, 0, 0))
    for place, (heading, width) in enumerate(zip(table.header, widths, strict=True)):
        is_text = place in table.text_columns
        grid.add_column(_text(heading), justify="left" if is_text else "right", overflow="fold", width=int(width))
    for index, row in enumerate(table.rows):
        grid.add_row(*map(_text, row), style="cyan" if index in table.marked else None)
    return grid


def _two_to_a_line(pairs: Sequence[tuple[str, str]]) -> Sequence[Sequence[str]]:
    """If all of them are short enough."""
    width = sum(max(map(cell_len, column)) + _GAP for column in zip(*pairs, strict=True))
    if 2 * width + _GAP > out.width or len(pairs) < 4:
        return pairs
    half = (len(pairs) + 1) // 2
    return [(*left, "", *right) for left, right in zip(pairs[:half], [*pairs[half:], ("", "")], strict=False)]


def _listing(rows: Iterable[Sequence[str]], gap: int) -> Grid:
    grid = Grid.grid(padding=(0, gap))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*map(_text, row))
    return grid


def _text(text: str, style: str = "") -> Text:
    return Text(harmless(text).expandtabs(1), f"{style} {_STYLES[Cell.of(text).tone]}".strip(), overflow="fold")


def _print(renderable: RenderableType) -> None:
    """Without the spaces that fill a line, which wrap when the terminal is made narrower."""
    for segments in out.render_lines(renderable, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        out.print(line, soft_wrap=True)
