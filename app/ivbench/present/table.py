"""The one table. The terminal, the window and the reports draw it, and decide nothing about what it says."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

Tone = Literal["", "muted", "good", "warn", "bad"]


class Cell(str):
    """Text with a tone, for outputs that have colour, and a hint, for those that have tooltips."""

    tone: Tone
    hint: str

    def __new__(cls, text: str, tone: Tone = "", hint: str = "") -> Self:
        cell = super().__new__(cls, text)
        cell.tone, cell.hint = tone, hint
        return cell

    @classmethod
    def of(cls, text: str) -> "Cell":
        return text if isinstance(text, Cell) else cls(text)


NOTHING = Cell("–", "muted")


@dataclass(frozen=True)
class Table:
    """Rows of plain text or of `Cell`s, under a short `title` and a `caption` that says how to read them.

    text_columns: are set flush left and may wrap; the others hold numbers.
    marked: the rows that stand out.
    key_columns: how many leading columns tell the rows apart. They are repeated where the table is split.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Collection[int] = (0,)
    marked: frozenset[int] = frozenset()
    title: str = ""
    key_columns: int = 1

    def column(self, heading: str) -> list[str]:
        place = self.header.index(heading)
        return [row[place] for row in self.rows]

    def only(self, *headings: str) -> "Table":
        """The key columns, and those of `headings` that the table has."""
        named = [place for place, name in enumerate(self.header) if place < self.key_columns or name in headings]
        return self._with_columns(named)

    def without_empty_columns(self) -> "Table":
        filled = [
            place
            for place in range(len(self.header))
            if place < self.key_columns or any(row[place] not in ("", NOTHING) for row in self.rows)
        ]
        return self._with_columns(filled)

    def parts(self, widths: Sequence[float], room: float) -> list["Table"]:
        """Tables that each fit `room`, given every column's width. Only the first has the title and the caption."""
        keys = list(range(self.key_columns))
        groups: list[list[int]] = [[]]
        for place in range(self.key_columns, len(self.header)):
            if groups[-1] and sum(widths[one] for one in [*keys, *groups[-1], place]) > room:
                groups.append([])
            groups[-1].append(place)
        first, *others = (self._with_columns([*keys, *group]) for group in groups)
        return [first, *(replace(part, title="", caption="") for part in others)]

    def widths(self, measure: Callable[[str], float] = len) -> list[float]:
        """Of each column's widest cell or heading."""
        return [max(map(measure, column)) for column in zip(self.header, *self.rows, strict=True)]

    def _with_columns(self, places: Sequence[int]) -> "Table":
        return replace(
            self,
            header=[self.header[place] for place in places],
            rows=[[row[place] for place in places] for row in self.rows],
            text_columns=[new for new, place in enumerate(places) if place in self.text_columns],
        )
