"""What a report says, apart from how it is drawn. All text here is plain: the renderers escape it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ivbench import __version__
from ivbench.findings import Finding
from ivbench.formatting import counted
from ivbench.names import without_flags
from ivbench.present.charts.plot import Chart
from ivbench.present.findings import TITLES, TONES, by_severity
from ivbench.present.table import Cell, Table

# Only the glossary's own symbols are set with subscripts, so that a name such as cell_7 is left alone.
_SYMBOL = re.compile(
    r"(?<![\w$\\/.-])(alpha_(?:I_L|n_[12]|R_sh?)|I_(?:L|01|02)|[nC]_[12]|R_sh?|S_[IVTL]|E_(?:a|g0?)|χ²_red|σ_total|[IJ]sc|Voc|[PVI]mp)"
    r"(?![\w$]|\.\w)"
)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    """With `folded`, a page that can shows only that line until it is clicked."""

    items: Sequence[str]
    folded: str = ""


@dataclass(frozen=True)
class Facts:
    """Names with their values."""

    pairs: Sequence[tuple[str, str]]


Block = Heading | Paragraph | Bullets | Facts | Table | Chart


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    simulated: bool
    blocks: Sequence[Block] = field(default_factory=list)

    def numbered(self) -> Iterator[tuple[Block, str]]:
        """Each block with its label, such as "Table 2", or with "" if it takes none."""
        counts = {"Table": 0, "Figure": 0}
        for block in self.blocks:
            word = "Table" if isinstance(block, Table) else "Figure" if isinstance(block, Chart) else ""
            if word:
                counts[word] += 1
            yield block, f"{word} {counts[word]}." if word else ""


@dataclass(frozen=True)
class Digest:
    """`lead` fits one screen. `full` takes its place for a reader who asks for the details."""

    title: str
    lead: Sequence[Block]
    findings: Sequence[Finding]
    full: Sequence[Block]


SIMULATED_NOTICE = "SIMULATED DATA. These curves were computed, not measured on a real cell."


def written_by() -> str:
    return f"Written by ivbench {__version__} on {datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}"


def section(title: str, blocks: Sequence[Block]) -> list[Block]:
    """The blocks under a heading, or nothing if there are none."""
    return [Heading(title), *blocks] if blocks else []


def finding_sections(findings: Iterable[Finding]) -> tuple[list[Block], list[Block]]:
    """The problems and warnings, for a report's first page; and the notes, for its last. They name no flags."""
    sections: tuple[list[Block], list[Block]] = [], []
    for severity, some in by_severity(findings).items():
        items = [Cell(without_flags(one.message), TONES[severity], one.code) for one in some]
        folded = counted(len(items), "routine note") if severity == "note" else ""
        sections[severity == "note"].extend(section(TITLES[severity], [Bullets(items, folded)]))
    return sections


def split_symbols(text: str) -> Iterator[tuple[str, str, str]]:
    """Pieces of `text` as (text, base, subscript). Base and subscript are empty except for a symbol."""
    for index, piece in enumerate(_SYMBOL.split(text)):
        if index % 2:
            base, subscript = piece.split("_", 1) if "_" in piece else (piece[0], piece[1:])
            yield piece, base.replace("alpha", "α"), subscript.replace("_", "")
        elif piece:
            yield piece, "", ""
