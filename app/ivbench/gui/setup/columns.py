"""The three cards of the Set up page: sample, plan and bench."""

from PySide6.QtWidgets import QFrame, QWidget

from ivbench.config import Config
from ivbench.gui.setup.draft import Draft
from ivbench.gui.setup.form import Place, field_rows, inner_tables, stack
from ivbench.gui.setup.pixel_list import PixelList
from ivbench.gui.setup.sweep_list import SweepList
from ivbench.gui.widgets import column, frame, label, row, scrolling

_TALL_PX = 950


class Columns(QWidget):
    """`bench_tools` go at the top of the bench's card, and `bench_foot` under its instruments."""

    def __init__(self, draft: Draft, bench_tools: QWidget, bench_foot: QWidget) -> None:
        super().__init__()
        top = Place(draft, Config, draft.data)
        sample, plan, bench = (top.inner(name) for name in ("sample", "plan", "bench"))
        self.sweeps, self.pixels = SweepList(plan), PixelList(sample)
        self.instruments = inner_tables(bench)
        self.sections = inner_tables(top, skip=("sample", "plan", "bench", "calibration")) | inner_tables(
            sample, ("pixels",)
        )
        self.sections |= inner_tables(plan, skip=("sweeps",))
        rest = dict(self.sections)
        limits, settle, fit = (rest.pop(name) for name in ("limits", "settle", "fit"))
        cards = (
            _card("Sample", [*field_rows(top), *field_rows(sample), _rule(), self.pixels, limits]),
            _card("Plan", [*field_rows(plan), settle, _rule(), self.sweeps, _rule(), fit]),
            _card(
                "Bench",
                [*field_rows(bench), _rule(), *self.instruments.values(), bench_foot, _rule(), *rest.values()],
                bench_tools,
            ),
        )
        self.setLayout(row(*((one, 1) for one in cards)))
        roomy = [settle, fit, self.instruments["smu"]] if self.screen().availableSize().height() > _TALL_PX else []
        for fold in (limits, self.sweeps.sections[0], *roomy):
            fold.set_open(True)
        draft.check()


def _rule() -> QFrame:
    rule = frame(row(), "rule")
    rule.setFixedHeight(9)
    return rule


def _card(title: str, parts: list[QWidget], *tools: QWidget) -> QFrame:
    head, body = row(label(title, "figure"), None, *tools), column(stack(parts), None)
    head.setContentsMargins(14, 10, 14, 0)
    body.setContentsMargins(14, 0, 8, 4)
    return frame(column(head, (scrolling(body), 1), margin=1), "card")
