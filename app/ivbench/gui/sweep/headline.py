"""The four figures that a light sweep is measured for, in large type."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from ivbench.findings import Finding, is_of_the_fit
from ivbench.gui.field_names import with_titles
from ivbench.gui.widgets import ElidedLabel, column, label, restyle, row, symbol_label, tooltip
from ivbench.present.table import NOTHING
from ivbench.present.values import Value
from ivbench.quantities import QUANTITIES

# Without an area there is no density or efficiency, and the second of each pair stands in.
_PLACES = (("Voc_V",), ("Jsc_mA_cm2", "Isc_A"), ("FF",), ("efficiency", "Pmp_W"))


class Tile(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        quantity = QUANTITIES[name]
        self.number, self.rest = label(role="headline"), label(role="muted")
        self.number.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.rest.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self.rest.setContentsMargins(0, 0, 0, 5)
        self.remark = ElidedLabel(role="small")
        title = row(symbol_label(quantity.symbol, "heading"), (self.remark, 1))
        self.setLayout(column(title, row(self.number, (self.rest, 1), spacing=5), spacing=0))
        self._meaning = quantity.meaning

    def fill(self, value: Value | None, tone: str, remark: str) -> None:
        text = value.number if value else NOTHING
        number, _, rest = ("", "", text) if text.startswith("(") else text.partition(" ")
        self.number.setText(number)
        self.rest.setText(rest)
        self.remark.setText(remark or (value.remark if value else ""))
        self.setToolTip(tooltip(f"{self._meaning}\n{value.cell.hint if value else ''}".strip()))
        restyle(self.number, tone=tone or (value.tone if value else "muted"))


class Headline(QFrame):
    """A problem stands right under the figures, which turn red, so that none is read without it."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.tiles = {name: Tile(name) for names in _PLACES for name in names}
        self.problem = ElidedLabel(role="heading")
        restyle(self.problem, tone="bad")
        layout = column(row(*((tile, 1) for tile in self.tiles.values()), spacing=18), self.problem, spacing=0)
        layout.setContentsMargins(14, 6, 10, 5)
        self.setLayout(layout)
        self.fill({})

    def fill(self, figures: Mapping[str, Value], findings: Sequence[Finding] = (), before: str = "") -> set[str]:
        """`before` names the earlier sweep that the figures are from. Returns the names of those on show."""
        grave = [one for one in findings if one.severity == "problem" and not is_of_the_fit(one)]
        problems = [with_titles(one.message) for one in grave]
        shown = [next((name for name in names if name in figures), names[0]) for names in _PLACES]
        for name, tile in self.tiles.items():
            tile.setVisible(name in shown)
            remark = f"before: {before}" if before and name == shown[0] else ""
            tile.fill(figures.get(name), "muted" if before else "bad" if problems else "", remark)
        self.problem.setText("\n".join(problems))
        self.problem.setVisible(bool(problems))
        return set(shown)

    def text(self, name: str) -> str:
        return f"{self.tiles[name].number.text()} {self.tiles[name].rest.text()}".strip()
