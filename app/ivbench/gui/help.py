"""F1: the operator's guide, which comes with the package."""

import re
from pathlib import Path

from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from ivbench.gui.widgets import button, card, column, row

_GUIDE = "operators-guide.md"
_PARAGRAPH_GAP_PX = 7


class HelpDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Operator's guide")
        self.page = QTextBrowser(openLinks=False)
        self.page.setMarkdown(_guide())
        self._space_out()
        self.setLayout(column(card(self.page), row(None, button("Close", self.reject)), margin=12))
        self.resize(min(860, parent.width()), parent.height() - 40)

    def _space_out(self) -> None:
        block = self.page.document().begin()
        while block.isValid():
            look, cursor = block.blockFormat(), QTextCursor(block)
            if not cursor.currentTable():
                look.setTopMargin(_PARAGRAPH_GAP_PX * (3 if look.headingLevel() else 1))
                cursor.setBlockFormat(look)
            block = block.next()


def guide_file() -> Path | None:
    """A wheel holds it inside the package, a checkout under docs."""
    here = Path(__file__).resolve().parent
    return next((path for path in (here / _GUIDE, here.parents[2] / "docs" / _GUIDE) if path.exists()), None)


def _guide() -> str:
    """Without its pictures, since the window itself is at hand, and without links to the rest of the manual."""
    if (path := guide_file()) is None:
        return f"This copy of ivbench lacks its guide. It is docs/{_GUIDE} in the source."
    text = re.sub(r"!\[[^\]]*\]\([^)]*\)", "", path.read_text(encoding="utf-8"))
    return re.sub(r"\[([^\]]+)\]\([^)]*\)", r"\1", text)
