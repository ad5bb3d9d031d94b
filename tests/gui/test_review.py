import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest

from ivbench.errors import DataError
from ivbench.files.run_folder import RunFolder
from ivbench.gui.review.comparison import ComparisonDialog
from ivbench.gui.review.import_dialog import ImportDialog
from ivbench.names import METHODS
from ivbench.physics.diode import Diode, current
from tests.cli.test_keep_outliers import spiky_run
from tests.gui.hands import choose, click, message, pick, type_into, wait_until

LEFT = Qt.MouseButton.LeftButton


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))


def fitted(review):
    wait_until(lambda: review.results and not review.busy)
    return review.sweep.curves.result


def preview_of(window, *paths):
    drop(window, *paths)
    wait_until(lambda: window.findChild(ImportDialog))
    dialog = window.findChild(ImportDialog)
    wait_until(lambda: not dialog.worker.busy)
    return dialog


def write_cell(path, amperes_per_unit=1.0):
    voltage = np.linspace(0, 0.6, 50)
    amperes = current(Diode(0.03, 1e-9, 1.3, R_s=0.5, R_sh=800), voltage, 298.15)
    amperes += np.random.default_rng(1).normal(0, 1e-5, 50)
    np.savetxt(path, np.column_stack([voltage, amperes / amperes_per_unit]))
    return path


@pytest.fixture
def review(open_window, finished_run):
    window = open_window()
    drop(window, finished_run)
    fitted(window.review)
    return window.review


def test_excluding_is_recorded_and_reversible_and_leaves_the_raw_data(review, finished_run):
    folder, plot = RunFolder(finished_run), review.sweep.curves.iv
    sweep, curve = folder.sweeps[0], folder.curves()[0]
    raw = sweep.path.read_bytes()
    click(review.exclude_button)
    wait_until(review.exclusions.isVisible)
    QTest.mouseClick(plot.view.viewport(), LEFT, pos=plot.position_of(curve.voltage[30], curve.current[30]))
    assert fitted(review).n_used == 39 and folder.exclusions(sweep) == {30}
    assert np.flatnonzero(np.isfinite(review.sweep.curves.excluded.y)).tolist() == [30]

    QTest.mousePress(plot.view.viewport(), LEFT, pos=plot.position_of(0.1, 0.05))
    for voltage in (0.15, 0.2, 0.25):
        QTest.mouseMove(plot.view.viewport(), plot.position_of(voltage, 0.05), 20)
    QTest.mouseRelease(plot.view.viewport(), LEFT, pos=plot.position_of(0.25, 0.05))
    dragged = folder.exclusions(sweep) - {30}
    assert len(dragged) > 2 and all(0.095 < curve.voltage[index] < 0.255 for index in dragged)
    click(review.exclusions.undo)
    assert folder.exclusions(sweep) == {30}

    type_into(review.exclusions.low, "-1")
    type_into(review.exclusions.high, "1")
    click(review.exclusions.exclude)
    assert fitted(review) is None and review.sweep.panel.findings.findings[0].code == "sweep.failed"
    click(review.exclusions.restore)
    assert fitted(review).n_used == 40 and sweep.path.read_bytes() == raw


def test_hovering_gives_a_points_values(review):
    plot, curve = review.sweep.curves.iv, review.sweep.curves.curve
    QTest.mouseMove(plot.view.viewport(), plot.position_of(curve.voltage[20], curve.current[20]))
    wait_until(plot.readout.isVisible)
    assert plot.readout.text().startswith("Point 21\nV = ") and "±" in plot.readout.text()


def test_current_density_and_logarithmic_axis(review):
    curves = review.sweep.curves
    click(curves.quantity.buttons["J"])
    assert np.allclose(curves.points.y, curves.curve.current / 4)
    assert np.allclose(curves.points.error, curves.result.budget.total / 4)
    click(curves.scale.buttons["Log"])
    assert np.allclose(curves.points.in_view(curves.points.y), np.log10(np.abs(curves.curve.current) / 4))


def test_fixing_a_parameter_and_keeping_the_refit(review, finished_run):
    before = (finished_run / "parameters.csv").read_bytes()
    choose(review.choices.parameter, "R_sh")
    type_into(review.choices.value, "1.5k")
    click(review.choices.fix_button)
    assert fitted(review).parameters["R_sh"].status == "fixed"
    assert review.sweep.panel.parameters.text("R_sh") == "1.5 kΩ"
    pick(review.export.button, "Keep this fit in the run folder")
    wait_until(lambda: "refits" in message(review.notice))
    assert (finished_run / "parameters.csv").read_bytes() == before


def test_comparing_methods_and_taking_one(review):
    click(review.compare_button)
    wait_until(lambda: review.findChild(ComparisonDialog))
    dialog = review.findChild(ComparisonDialog)
    table = dialog.table
    assert tuple(table.table.column("Method")) == METHODS
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(2, 0)).center())
    click(dialog.use)
    assert fitted(review).method == METHODS[2]


def test_a_guess_is_corrected_in_the_preview(open_window, tmp_path):
    window = open_window()
    dialog = preview_of(window, write_cell(tmp_path / "bare.txt", 1e-6))
    assert "current_unit" in [one.option for one in dialog.findings.findings] and len(dialog.table.table.header) == 2
    type_into(dialog.fields["temperature_C"], "-500")
    assert not dialog.import_button.isEnabled()
    type_into(dialog.fields["temperature_C"], "25")
    choose(dialog.fields["current_unit"], "µA")
    wait_until(lambda: not dialog.worker.busy)
    assert dialog.plot.traces[0].y[0] == pytest.approx(0.03, rel=0.01)
    click(dialog.import_button)
    assert fitted(window.review).parameters["R_s"].value == pytest.approx(0.5, rel=0.05)


def test_one_bad_file_is_named_and_the_rest_open(open_window, tmp_path):
    window = open_window()
    (tmp_path / "notes.txt").write_text("no numbers here", encoding="utf-8")
    click(preview_of(window, write_cell(tmp_path / "cell.txt"), tmp_path / "notes.txt").import_button)
    assert fitted(window.review) and "notes.txt" in message(window.review.notice)


def test_an_error_that_the_terminal_gives_with_flags_has_none_here(open_window):
    window = open_window()
    window.notice.fail(str(DataError("The columns are unclear.", "voltage", "current")))
    assert message(window.notice) == "The columns are unclear."


def test_a_damaged_run_is_explained(open_window, tmp_path):
    (tmp_path / "run.json").write_text("{", encoding="utf-8")
    window = open_window()
    drop(window, tmp_path / "run.json")
    wait_until(lambda: "run.json" in message(window.review.notice))


def test_spikes_can_be_kept_in_a_run_and_in_a_file(open_window, tmp_path):
    window = open_window()
    review, box = window.review, window.review.choices.keep_outliers
    drop(window, spiky_run(tmp_path / "run", keep_outliers=True))
    assert not fitted(review).outliers and box.isChecked()
    click(box)
    assert fitted(review).outliers

    table = np.loadtxt(write_cell(tmp_path / "cell.txt"))
    table[20, 1] += 1e-3
    np.savetxt(tmp_path / "cell.txt", table)
    preview_of(window, tmp_path / "cell.txt").accept()
    wait_until(lambda: review.title.text() == "cell.txt")
    assert list(fitted(review).outliers) == [20] and review.field_for("keep_outliers")
    click(box)
    assert not fitted(review).outliers
