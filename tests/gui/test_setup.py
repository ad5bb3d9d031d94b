from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QPushButton

from ivbench.config import Config, example_configs, load_config
from ivbench.config.problems import table_in
from ivbench.errors import UsageError
from ivbench.gui.field_names import with_titles
from ivbench.gui.fold import Fold
from ivbench.gui.numbers import parse_assignments, parse_number, parse_numbers
from ivbench.gui.settings import settings_file
from ivbench_drivers.buses import Search
from tests.gui.hands import answer_file_dialog, choose, click, field, message, pick, type_into, wait_until


def keys_of(model, prefix=""):
    for name, one in model.model_fields.items():
        inner = table_in(one.annotation)
        yield from (
            keys_of(inner, f"{prefix}{name}.{'0.' * (name in ('sweeps', 'pixels'))}") if inner else [prefix + name]
        )


def problem(window, key):
    return field(window, key).parent().problem.text()


def test_every_key_of_the_config_is_in_the_forms(window):
    click(window.setup.columns.pixels.add)
    while unbuilt := [fold for fold in window.findChildren(Fold) if fold.body is None]:
        for fold in unbuilt:
            fold.set_open(True)
        QApplication.processEvents()
    typed = {key for key in keys_of(Config) if not key.startswith("calibration.")}
    assert typed <= set(window.setup.draft.editors)


def test_every_example_comes_through_the_forms_unchanged(window):
    window.setup.load(example_configs()["demo"], example=True)
    for name, path in example_configs().items():
        pick(window.setup.examples, name)
        assert window.setup.config == load_config(path) and window.setup.simulate.isChecked()


def test_mistakes_are_marked_in_place_and_keep_the_run_from_starting(window):
    type_into(field(window, "sample.area_cm2"), "big")
    assert problem(window, "sample.area_cm2") == "'big' is not a number in cm²."
    type_into(field(window, "sample.area_cm2"), "2,5")
    type_into(field(window, "plan.temperatures_C"), "25, 300")
    assert not problem(window, "sample.area_cm2") and "outside" in problem(window, "plan.temperatures_C")
    click(window.control.start_button)
    assert not window.runner.running and "marked in red" in message(window.notice)
    type_into(field(window, "plan.temperatures_C"), "25, 30")
    assert window.setup.config.sample.area_cm2 == 2.5
    wait_until(lambda: window.setup.summary.text().startswith("2 temperatures: 2 sweeps, about"))
    assert not message(window.notice)
    click(window.setup.columns.pixels.add)
    click(window.setup.columns.pixels.add)
    QApplication.processEvents()
    type_into(field(window, "sample.pixels.1.name"), "a")
    wait_until(lambda: window.setup.summary.text() == "To correct: Pixels")


def test_a_mistake_inside_a_fold_opens_it(window):
    click(window.setup.columns.instruments["dvm"].used)
    click(window.setup.columns.instruments["monitor"].used)
    assert "bench has none" in problem(window, "bench.monitor.instrument")
    assert "Add one as “DAQ”" in problem(window, "bench.monitor.instrument")
    click(window.setup.columns.instruments["daq"].used)
    choose(field(window, "bench.current"), "daq")
    QApplication.processEvents()
    assert field(window, "plan.sweeps.0.current_from").isVisible()
    type_into(field(window, "bench.daq.shunt_ohm"), "500m")
    assert window.setup.config.bench.daq.shunt_ohm == 0.5 and window.setup.config.bench.monitor


def test_unticking_an_instrument_repairs_what_depended_on_it(window):
    window.setup.load(example_configs()["demo"], example=True)
    QApplication.processEvents()
    for role in ("dvm", "daq", "temperature"):
        click(window.setup.columns.instruments[role].used)
        assert not window.setup.draft.problems and message(window.setup.notice)
    config = window.setup.config
    assert (list(config.bench.instruments), config.bench.voltage, config.bench.monitor) == (["smu"], "smu", None)
    assert field(window, "plan.temperatures_C").text() == "25" and config.plan.temperatures_C == [25.0]


def test_fields_that_do_not_apply_are_hidden(window):
    columns = window.setup.columns
    click(columns.instruments["smu"].heading)

    def shown():
        QApplication.processEvents()
        parts = field(window, "bench.smu.address"), columns.sections["simulation"], columns.sections["settle"]
        return [part.isVisible() for part in parts]

    assert shown() == [False, True, True] and not field(window, "bench.voltage").isVisible()
    click(window.setup.simulate)
    click(columns.instruments["temperature"].used)
    assert shown() == [True, False, False]


def test_an_example_is_described_and_never_replaces_the_bench_unasked(window):
    mine = window.setup.config
    assert all(len(action.text().partition("\t")[2]) > 20 for action in window.setup.examples.menu().actions())
    pick(window.setup.examples, "demo")
    assert window.setup.config == mine
    click(window.setup.notice.buttons["Take only its plan"])
    now, demo = window.setup.config, load_config(example_configs()["demo"])
    assert (now.bench, now.sample, now.plan.temperatures_C) == (mine.bench, mine.sample, demo.plan.temperatures_C)


def test_messages_name_fields_and_leave_paths_and_names_alone(window):
    type_into(field(window, "plan.temperatures_C"), "300")
    assert "“Limits”" in problem(window, "plan.temperatures_C")
    text = "See runs/area_cm2/plan.toml, 'max_current_A' and my_cell."
    assert with_titles(f"Raise sample.limits.max_current_A. {text}") == f"Raise “Highest current”. {text}"


def test_sweeps_are_added_reordered_and_removed(window):
    sweeps = window.setup.columns.sweeps

    def press(number, text):
        QApplication.processEvents()
        click(next(one for one in sweeps.sections[number].findChildren(QPushButton) if one.text() == text))

    pick(sweeps.add, "Dark sweep")
    pick(sweeps.add, "Maximum-power tracking")
    press(1, "↑")
    assert [sweep.kind for sweep in window.setup.config.plan.sweeps] == ["dark", "light", "track"]
    press(1, "✕")
    assert [sweep.kind for sweep in window.setup.config.plan.sweeps] == ["dark", "track"]


def test_a_saved_set_up_loads_again_and_names_stay_text(window, tmp_path):
    type_into(field(window, "sample.name"), "<b>A&B</b>")
    type_into(field(window, "sample.limits.max_current_A"), "200 mA")
    answer_file_dialog(tmp_path / "mine")
    click(window.setup.save_button)
    saved = load_config(tmp_path / "mine.toml")
    assert (saved.sample.name, saved.sample.limits.max_current_A) == ("<b>A&B</b>", 0.2)
    pick(window.setup.examples, "demo")
    click(window.setup.notice.buttons["Replace my set-up"])
    answer_file_dialog(tmp_path / "mine.toml")
    click(window.setup.open_button)
    assert window.setup.config == saved
    assert Qt.TextFormat.AutoText not in {label.textFormat() for label in window.setup.columns.findChildren(QLabel)}


def test_a_wrong_config_is_explained_and_the_forms_stay(window, tmp_path):
    before = window.setup.config
    (tmp_path / "bad.toml").write_text('[sample]\nnaem = "x"', encoding="utf-8")
    window.open_paths([tmp_path / "bad.toml"])
    assert "Did you mean 'name'" in message(window.setup.notice) and window.setup.config == before


def test_without_simulation_the_mark_goes_and_missing_addresses_are_named(window):
    click(window.setup.simulate)
    assert not window.control.badge.isVisible()
    assert "VISA address" in problem(window, "bench.smu.address")
    click(window.control.start_button)
    assert not window.runner.running


def test_found_instruments_are_offered_as_addresses(window, monkeypatch):
    monkeypatch.setattr("ivbench_drivers.catalog.search", lambda library, network: Search(["GPIB0::24::INSTR"], {}))
    click(window.setup.simulate)
    pick(window.setup.tools.find_button, "On GPIB, USB and serial ports")
    wait_until(lambda: not window.setup.tools.worker.busy)
    choose(field(window, "bench.smu.address"), "GPIB0::24::INSTR")
    assert window.setup.config.bench.smu.address == "GPIB0::24::INSTR"


def test_damaged_settings_give_the_first_start(open_window):
    settings_file().write_bytes(b"\xff{")
    window = open_window()
    assert window.setup.welcome.isVisible() and window.setup.simulate.isChecked()


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("150 mA", "A", 0.15), ("4.7k", "Ω", 4700), ("0,125", "V", 0.125), ("−2e-3", "", -0.002), ("5 s", "s", 5)],
)
def test_numbers_as_typed(text, unit, value):
    assert parse_number(text, unit) == value


@pytest.mark.parametrize("text", ["", "1,000", "5 mV", "nan", "1.2.3"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(UsageError):
        parse_number(text, "A")


def test_lists_and_assignments():
    assert parse_numbers("20, 75 to -75 step 50; 1.5") == [20, 75, 25, -25, -75, 1.5]
    assert parse_assignments("R_s = 10m, n_1=1,2") == {"R_s": 0.01, "n_1": 1.2}
    for text in ("25,5", "0 to 1 step 0"):
        with pytest.raises(UsageError):
            parse_numbers(text)


def run_self_test(window):
    click(window.setup.tools.self_test)
    dialog = window.setup.tools.dialog
    click(dialog.run_button)
    wait_until(lambda: dialog.outcome)
    return dialog


def test_the_self_test_passes_and_only_a_real_benchs_noise_can_be_taken(window):
    dialog = run_self_test(window)
    measured = dialog.outcome.uncertainty
    assert "passed" in message(dialog.notice) and dialog.outcome.trace_file.exists()
    assert not dialog.use_noise.isEnabled()
    dialog._show(replace(dialog.outcome, simulated=False))
    click(dialog.use_noise)
    assert measured and window.setup.config.uncertainty.model_dump(include=set(measured)) == measured


def test_the_self_test_names_a_miswiring(set_up):
    dialog = run_self_test(set_up({"[simulation]": '[simulation]\nmiswiring = "open-sense"'}))
    assert "failed" in message(dialog.notice) and not dialog.use_noise.isEnabled()
    assert "sense" in dialog.findings.findings[0].message


def test_channels_are_asked_for_only_with_relays(window):
    click(window.setup.columns.pixels.add)
    QApplication.processEvents()
    channels = field(window, "sample.pixels.0.channels")
    assert field(window, "sample.pixels.0.name").isVisible() and not channels.isVisible()
    window.setup.draft.data["bench"]["switch"]["model"] = "keithley-2700"
    window.setup.draft.refill()
    assert channels.isVisible() and channels.text() == "101"


def test_the_dark_sweep_is_counted_once_for_all_light_levels(set_up):
    levels = 'irradiances_W_m2 = [200.0, 500.0, 1000.0]\nsweeps = [{ kind = "dark" }, '
    window = set_up({"sweeps = [": levels, "[bench]": "[bench]\nlamp = {}"})
    wait_until(lambda: window.setup.summary.text().startswith("3 light levels: 4 sweeps, about"))
