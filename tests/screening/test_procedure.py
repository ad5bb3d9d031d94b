from dataclasses import replace

import numpy as np
import pytest

from ivbench.analysis.screening import rank_methods, restart_check, screen, select_cells
from ivbench.analysis.screening.cells import FittedCell
from ivbench.analysis.screening.example import MEAN_CELL, TEMPERATURE_K, example_cells
from ivbench.analysis.screening.selection import string_power
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError
from ivbench.fitting.judging.criteria import area_error
from ivbench.physics.diode import Diode, current, voltage
from ivbench.present.charts.batch import histogram


def sound_cells(count, seed=1):
    return [curve for curve, _, fault in example_cells(count + 4, seed) if not fault]


def true_miss(result, diodes):
    grid = result.mean_cell.curve.voltage
    truth = np.mean([current(diode, grid, TEMPERATURE_K) for diode in diodes], axis=0)
    return area_error(grid, truth, result.mean_cell.current_at(grid))


@pytest.fixture(scope="module")
def batch():
    return list(example_cells())


@pytest.fixture(scope="module")
def result(batch):
    return screen([curve for curve, _, _ in batch], select=20)


@pytest.mark.parametrize("seed", range(3))
def test_planted_faults_rank_last_and_the_mean_curve_is_the_true_one(seed):
    cells = list(example_cells(seed=seed))
    found = screen([curve for curve, _, _ in cells])
    assert {ranked.cell.name for ranked in found.ranking[-4:]} == {curve.label for curve, _, fault in cells if fault}
    assert true_miss(found, [diode for _, diode, _ in cells]) < 0.001


def test_dropping_outliers_gives_the_mean_of_the_sound_cells(batch):
    found = screen([curve for curve, _, _ in batch], drop_outliers=True)
    assert len(found.ranking) == 50
    assert true_miss(found, [diode for _, diode, fault in batch if not fault]) < 0.001


def test_counts_and_histogram_account_for_every_cell(result):
    deviations = [ranked.area_deviation for ranked in result.ranking]
    assert deviations == sorted(deviations)
    assert result.counts[1] == sum(deviation <= 0.01 for deviation in deviations)
    edges, counts = histogram(result)
    assert sum(map(sum, counts.values())) == sum(100 * deviation <= edges[-1] for deviation in deviations)


def test_the_selection_loses_less_than_the_whole_batch(result):
    selection = result.selection
    assert selection.by_curve.places == tuple(range(20))
    assert 0 < selection.by_curve.mismatch_loss < selection.whole_batch.mismatch_loss / 10
    assert selection.by_curve.worst_deviation < selection.by_current.worst_deviation


def test_string_power_agrees_with_a_fine_search(batch):
    cells = [FittedCell(curve, diode, 0.0) for curve, diode, _ in batch[:5]]
    amperes = np.linspace(2.0, 2.6, 20001)
    expected = (amperes * sum(voltage(cell.diode, amperes, TEMPERATURE_K) for cell in cells)).max()
    assert string_power(cells) == pytest.approx(expected, rel=1e-7)


def test_a_selection_takes_a_cell_scanned_both_ways_only_once():
    scans = [
        curve.replace(source="pixels.txt", label=f"{pixel}_{way}")
        for pixel, curve in zip("abc", sound_cells(3), strict=True)
        for way in ("for", "rev")
    ]
    found = screen(scans, select=4)
    assert sorted(ranked.cell.name[0] for ranked in found.selected) == ["a", "b", "c"]


def test_dead_dark_and_hopeless_curves_are_listed_and_leave_the_mean_alone():
    sound = sound_cells(6)
    volts = sound[0].voltage
    bad = [
        Curve(volts, current(replace(MEAN_CELL, I_L=0.05), volts, TEMPERATURE_K), label="dead", kind="light"),
        Curve(volts, current(replace(MEAN_CELL, I_L=0.0), volts, TEMPERATURE_K), label="dark"),
        Curve([0, 0.5, 0.6], [2.6, 2.4, 0], label="failed"),
    ]
    found = screen([*bad, *sound], "two-diode")
    assert {entry.label: entry.kind for entry in found.set_aside} == {kind: kind for kind in ("dead", "dark", "failed")}
    assert found.mean_cell.curve.current == pytest.approx(screen(sound, "two-diode").mean_cell.curve.current)


def test_another_kind_of_device_is_ranked_last_and_kept_out_of_the_mean():
    sound = sound_cells(6)
    found = screen([*sound, sound[0].replace(current=3 * sound[0].current, label="big")])
    assert (found.ranking[-1].cell.name, found.ranking[-1].in_mean) == ("big", False)
    assert pytest.approx(MEAN_CELL.I_L, rel=0.02) == found.mean_cell.diode.I_L


@pytest.mark.parametrize(("change", "word"), [({"temperature_K": 310.0}, "temperatures"), ({"area_cm2": 60}, "areas")])
def test_unlike_conditions_are_warned_of(change, word):
    first, *rest = sound_cells(4)
    assert not any(word in text for text in screen([first, *rest]).warnings)
    assert any(f"different {word}" in text for text in screen([first.replace(**change), *rest]).warnings)


def test_one_cell_is_its_own_mean():
    found = screen(sound_cells(1), select=1)
    assert found.ranking[0].area_deviation == 0
    assert found.selection.by_curve.mismatch_loss == 0


def test_impossible_requests_are_refused(result):
    with pytest.raises(DataError, match="no working cell"):
        screen([])
    with pytest.raises(UsageError, match="Did you mean 'two-diode'"):
        screen([], "twodiode")
    with pytest.raises(UsageError, match="from 1 up"):
        select_cells(result, 0)
    with pytest.raises(UsageError, match="off the cells' curves"):
        select_cells(result, 5, at_voltage=3.0)


def test_methods_are_ranked_by_their_figure_of_merit():
    scores = rank_methods(screen(sound_cells(4)), ["one-diode"]).methods
    assert len({(one.optimiser, one.criterion, one.start) for one in scores}) == 12
    merits = [one.figure_of_merit for one in scores]
    assert merits == sorted(merits, reverse=True)
    assert all(one.cells == 4 and one.median_fit_error < 0.005 and 0 < one.figure_of_merit <= 20 for one in scores)


def test_restarts_show_that_curves_agree_where_parameters_do_not():
    check = restart_check(sound_cells(1)[0], 6)
    relative = {name: spread.sd / spread.value for name, spread in check.spreads.items()}
    assert check.equally_good >= 3
    assert check.curve_spread < 5e-4
    assert relative["I_L"] < 1e-3 < 0.01 < relative["I_02"]


def test_restarts_agree_on_a_model_that_the_curve_determines():
    volts = np.linspace(0, 0.6, 60)
    amperes = current(Diode(1.0, 1e-7, 1.45, R_s=0.03, R_sh=20.0), volts, TEMPERATURE_K)
    check = restart_check(Curve(volts, amperes + np.random.default_rng(0).normal(0, 1e-4, 60)), 4, "one-diode")
    assert check.spreads["n_1"].value == pytest.approx(1.45, rel=0.01)
    assert check.spreads["n_1"].sd < 0.005
