"""The first start's two questions: what is on the bench, and what kind of cell is it?"""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QButtonGroup, QFormLayout, QGridLayout, QWidget

from ivbench.config.bench import Bench
from ivbench.config.problems import table_in
from ivbench.errors import UsageError
from ivbench.formatting import format_value
from ivbench.gui.numbers import parse_number
from ivbench.gui.setup.starting_points import CELL_KINDS, SHUTTERS, Answers
from ivbench.gui.widgets import Choice, button, card, check_box, column, label, line_edit, restyle, row, scrolling
from ivbench_drivers import catalog

_ROLES = {"smu": "Source-measure unit", "dvm": "Voltmeter", "temperature": "Temperature controller"}
_NONE = "none"
_KINDS_IN_A_ROW = 3
_CARD_PX = 520


class Welcome(QWidget):
    """`answered` says whether to measure at once."""

    answered = Signal(bool)
    demo_wanted = Signal()
    search_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.models = {role: _model_choice(role) for role in _ROLES}
        self.addresses = {role: _address_choice(title) for role, title in _ROLES.items()}
        self.shutter, self.four_wire = Choice(SHUTTERS), check_box("Sense leads are connected (4-wire)", False)
        self.simulate = check_box("Simulate the instruments for now", True)
        self.find_button = button("Find", self.search_wanted.emit, tip="Search GPIB, USB and serial ports")
        self.kinds = {name: button(name, role="tile") for name in CELL_KINDS}
        self.name, self.cells = line_edit("Name", "cell 01"), line_edit("Cells in series", "1")
        self.area, self.limits = line_edit("Area", placeholder="needed for the efficiency"), label(wrap=True)
        self.measure = button("▶  Measure the first cell", partial(self.answered.emit, True), "primary")
        self.go_on = button("See all settings", partial(self.answered.emit, False))
        self.demo = button(
            "Try the demo bench instead", self.demo_wanted.emit, "quiet", "A simulated temperature series"
        )
        self._lay_out()
        self._connect()
        self._refresh()

    def answers(self) -> Answers:
        """Raises `UsageError`, with the cursor in the field to correct."""
        try:
            answers = self._read()
        except UsageError:
            (self.area if self.cells.text().strip().isdigit() else self.cells).setFocus()
            raise
        for role in () if self.simulate.isChecked() else answers.models:
            if not answers.addresses[role]:
                self.addresses[role].setFocus()
                raise UsageError(f"The {_ROLES[role].lower()} needs its address. Press Find, or type it.")
        return answers

    def offer(self, addresses: Sequence[str]) -> None:
        """One address can only be the SMU's. Among several, the operator picks."""
        for choice in self.addresses.values():
            choice.suggest(addresses)
        if len(addresses) == 1:
            self.addresses["smu"].setEditText(addresses[0])
        elif addresses:
            self.addresses["smu"].showPopup()

    def _read(self) -> Answers:
        models = {role: one.currentText() for role, one in self.models.items() if one.currentText() != _NONE}
        # A real cell's current limit rests on its area, so that is never guessed.
        text = self.area.text().strip() or ("1" if self.simulate.isChecked() else "")
        if not text:
            raise UsageError("Type the cell's area. It sets the current limit and the efficiency.")
        area, cells = parse_number(text, "cm²"), parse_number(self.cells.text())
        if not (0 < area < float("inf") and cells >= 1 and cells.is_integer()):
            raise UsageError("The area must be above 0, and the cells in series a whole number from 1.")
        return Answers(
            models,
            {role: self.addresses[role].currentText().strip() for role in models},
            SHUTTERS[self.shutter.currentText()],
            self.four_wire.isChecked(),
            next(CELL_KINDS[name] for name, tile in self.kinds.items() if tile.isChecked()),
            self.name.text().strip() or "cell 01",
            area,
            int(cells),
        )

    def _lay_out(self) -> None:
        self._bench, cell, tiles, group = _form(), _form(), QGridLayout(), QButtonGroup(self)
        self._address_rows = {}
        for role, title in _ROLES.items():
            self._bench.addRow(label(title, "muted"), self.models[role])
            self._address_rows[role] = row((self.addresses[role], 1), *[self.find_button] * (role == "smu"))
            self._bench.addRow(label("    its address", "muted"), self._address_rows[role])
            if role == "smu":
                self._bench.addRow(label(), self.four_wire)
                self._bench.addRow(label("Shutter", "muted"), self.shutter)
        self._bench.addRow(label(), self.simulate)
        for number, tile in enumerate(self.kinds.values()):
            tile.setCheckable(True)
            tile.setChecked(number == 0)
            group.addButton(tile)
            tiles.addWidget(tile, *divmod(number, _KINDS_IN_A_ROW))
        for title, field in (("Area (cm²)", self.area), ("Name", self.name), ("Cells in series", self.cells)):
            cell.addRow(label(title, "muted"), field)
        cards = (
            card(label("What is on the bench?", "figure"), self._bench, None, margin=18, spacing=12),
            card(label("What kind of cell is it?", "figure"), tiles, cell, self.limits, None, margin=18, spacing=12),
        )
        for one in cards:
            one.setMaximumWidth(_CARD_PX)
        head = label("Two questions, and you can measure. Everything can be changed later.", "muted")
        body = column(
            None,
            row(None, label("Welcome to ivbench", "headline"), None),
            row(None, head, None),
            row(None, *((one, 20) for one in cards), None, spacing=12),
            row(None, self.demo, self.go_on, self.measure, None),
            None,
            spacing=12,
        )
        self.setLayout(column(scrolling(body)))

    def _connect(self) -> None:
        for signal in (
            *(choice.currentTextChanged for choice in self.models.values()),
            *(tile.toggled for tile in self.kinds.values()),
            self.area.textChanged,
            self.cells.textChanged,
            self.simulate.toggled,
        ):
            signal.connect(self._refresh)
        for tile in self.kinds.values():
            tile.clicked.connect(lambda: self.area.setFocus())
        for field in (self.area, self.name):
            field.returnPressed.connect(self.measure.click)
        self.addresses["smu"].editTextChanged.connect(lambda text: self.simulate.setChecked(not text.strip()))

    def _refresh(self) -> None:
        for role, choice in self.models.items():
            self._bench.setRowVisible(self._address_rows[role], choice.currentText() != _NONE)
        self.area.setPlaceholderText("1" if self.simulate.isChecked() else "needed for the current limit")
        if not any(tile.isChecked() for tile in self.kinds.values()):
            return
        try:
            volts, amperes = self._read().limits.values()
            text, tone = f"The cell will never see more than {volts:g} V or {format_value(amperes, 'A')}.", "accent"
        except UsageError as error:
            text, tone = str(error), "warn"
        self.limits.setText(text)
        restyle(self.limits, role="chip", tone=tone)


def _form() -> QFormLayout:
    form = QFormLayout()
    form.setVerticalSpacing(8)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def _model_choice(role: str) -> Choice:
    field = Bench.model_fields[role]
    choice = Choice([_NONE] * (field.default is None) + list(catalog.models(role)))
    choice.setAccessibleName(_ROLES[role])
    if field.default is not None and (table := table_in(field.annotation)):
        choice.setCurrentText(table.model_fields["model"].default)
    return choice


def _address_choice(title: str) -> Choice:
    choice = Choice.for_typing()
    choice.setAccessibleName(f"Address of the {title.lower()}")
    if line := choice.lineEdit():
        line.setPlaceholderText("such as GPIB0::24::INSTR")
    return choice
