"""Small files, each made after a fault that a laboratory's file showed, with their right values."""

from pathlib import Path

import pytest

import ivbench
from ivbench.errors import DataError
from ivbench.fitting.key_points.metrics import curve_metrics
from tests.importer.samples import codes

CASES = Path(__file__).parent / "cases"
RIGHT = {
    "results_table_over_unitless_density.txt": {
        "Voc_V": [0.8628, 0.8215, 0.8308],
        "Jsc_mA_cm2": [13.938, 15.39, 12.927],
    },
    "unitless_density_taken_as_amps.txt": {"Voc_V": [1.0637], "Jsc_mA_cm2": [17.952]},
    "pairs_with_identical_names.txt": {"Voc_V": [1.0723, 1.0253, 1.0454], "Jsc_mA_cm2": [21.941, 21.334, 22.905]},
    "total_row.csv": {"Voc_V": [0.6333], "Isc_A": [0.034981]},
    "zipped_folder.zip": {"Voc_V": [0.6333], "Isc_A": [0.034981]},
    "reverse_scan_in_time_order.txt": {"Voc_V": [1.0682] * 2, "Jsc_mA_cm2": [19.947] * 2},
    "workbook.ods": {"Voc_V": [1.0682], "Jsc_mA_cm2": [19.947]},
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_values(name, request):
    if name.endswith(".ods"):
        request.getfixturevalue("calamine")
    curves = ivbench.read(CASES / name)
    assert {curve.kind for curve in curves} == {"light"}
    for key, values in RIGHT[name].items():
        assert [curve_metrics(curve)[key].value for curve in curves] == pytest.approx(values, rel=0.005)


def test_a_turned_scan_says_so():
    forward, reverse = ivbench.read(CASES / "reverse_scan_in_time_order.txt")
    assert ["rows.reversed" in codes(curve) for curve in (forward, reverse)] == [False, True]
    assert reverse.voltage[0] > reverse.voltage[-1]


@pytest.mark.parametrize("kind", [None, "dark", "light"])
def test_stray_light_keeps_its_unit_whatever_the_kind(kind):
    [curve] = ivbench.read(CASES / "stray_light_cell_dark.csv", kind=kind)
    assert (curve.kind, "kind.conflict" in codes(curve)) == (kind or "dark", kind is None)
    assert curve.current[0] == pytest.approx(2 * 7.01711e-05)


def test_dark_and_light_files_of_one_cell_get_one_unit():
    dark, light = ivbench.read(CASES / "sibling_units")
    assert curve_metrics(light)["Jsc_mA_cm2"].value == pytest.approx(23.934, rel=0.005)
    for curve in (dark, light):
        assert ivbench.fit(curve, "one-diode").parameters["R_s"].value == pytest.approx(2.5, rel=0.05)


def test_the_cells_temperature_and_area_are_taken():
    [curve] = ivbench.read(CASES / "two_temperatures_two_areas.csv")
    assert (curve.mean_temperature_K, curve.area_cm2) == (333.15, 4)
    assert {"area.source", "temperature.source"} <= codes(curve)
    assert ivbench.fit(curve, "one-diode").parameters["n_1"].value == pytest.approx(1.2, rel=0.01)


@pytest.mark.parametrize(
    ("name", "cause"), [("open_pixel.txt", "no diode.*Check the contacts"), ("not_iv_lux_log.csv", "no voltage column")]
)
def test_a_refusal_names_the_cause(name, cause):
    with pytest.raises(DataError, match=cause):
        ivbench.read(CASES / name)
