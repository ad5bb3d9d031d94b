"""Signs, kinds, units, conditions, uncertainties and clipping."""

import numpy as np
import pytest

from ivbench.curve import Flag
from tests.importer.samples import AREA_CM2, CLEAN, COUNT, DARK, DIM, LIGHT, J, V, assert_points, cell, notes, rows


@pytest.mark.parametrize("low", [-2.0, -0.1, 0.0, 0.2])
@pytest.mark.parametrize("photocurrent", [0.018, 0.0])
@pytest.mark.parametrize(("volts", "amperes"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_every_sign_convention(read_text, low, photocurrent, volts, amperes):
    voltage, current = cell(photocurrent, low=low, points=101)
    [curve] = read_text("V (V),I (A)\n" + rows(volts * voltage, amperes * current))
    assert_points(curve, current, voltage)
    assert curve.kind == ("light" if photocurrent else "dark")
    assert ("--forward-voltage" in notes(curve)) == (volts < 0)
    assert ("--photocurrent" in notes(curve)) == (amperes < 0)


@pytest.mark.parametrize("current", [LIGHT, DARK])
def test_magnitudes_get_their_sign_back(read_text, current):
    [curve] = read_text("V,I\n" + rows(V, np.abs(current)))
    assert_points(curve, current)


def test_flags_override_the_shape(read_text):
    [curve] = read_text(CLEAN, forward_voltage="negative", photocurrent="negative", kind="dark", current_unit="mA")
    assert_points(curve, -1e-3 * LIGHT, -V)
    assert curve.kind == "dark"


def test_a_lit_curve_that_is_called_dark(read_text):
    wrong, _ = read_text("V,I dark,I light\n" + rows(V, LIGHT, DIM))
    assert wrong.kind == "light"
    assert "calls this curve dark" in notes(wrong)


@pytest.mark.parametrize(
    ("heading", "scale"),
    [("J (mA/cm2)", 1), ("j [A/cm²]", 1e-3), ("J / A m^-2", 10), ("current_density_mA_cm2", 1), ("J", 1), ("J", 1e-3)],
)
def test_a_density_is_per_area_until_the_area_is_known(read_text, heading, scale):
    text = f"V,{heading}\n" + rows(V, scale * J)
    [curve] = read_text(text)
    assert curve.per_area
    assert "per cm²" in notes(curve)
    assert_points(curve, J / 1e3)
    [curve] = read_text(text, area_cm2=AREA_CM2)
    assert not curve.per_area
    assert_points(curve)


@pytest.mark.parametrize("clue", ["Area: 0.5 cm2", "Isc = 18 mA"])
def test_missing_units_are_worked_out_and_noted(read_text, clue):
    [curve] = read_text(f"{clue}\nU,I\n" + rows(1e3 * V, 1e3 * LIGHT))
    assert_points(curve)
    assert "--voltage-unit" in notes(curve)
    assert "--current-unit" in notes(curve)


def test_a_unit_that_contradicts_the_stated_result(read_text):
    [curve] = read_text("Isc (A): 0.018\nV (V),I (mA)\n" + rows(V, LIGHT))
    assert "Check the unit" in notes(curve)


@pytest.mark.parametrize(
    "header",
    [
        "Temperature: 40 °C\nArea: 0.5 cm2",
        "# T = 313.15 K, area = 50 mm^2",
        "# temperature_C=40 area_cm2=0.5",
        "Cell temperature (degC),40\nActive area [cm²],0.5",
        "Temperatur [°C];40,0\nFläche [cm²];0,5",
        "CellArea\t5e-5\tm2\nCellTemp\t104\t°F",
        "Sample,Area (cm2),Temp (C)\nx7,0.5,40",
        "0.5\tCell area [cm2]\n40\tTemperature [C]",
        "A 0.5 cm2 cell, measured at 40 °C",
        "Ambient temperature: 21 C\nCell temperature: 40 ± 0.2 C\nReference cell area: 4 cm2\nArea: 0.5 cm2",
        "Temperature controller: 336\nTemperature coefficient: 0.05\nT: 40C\nMask area (cm^2): 0.5",
    ],
)
@pytest.mark.parametrize("place", ["{header}\n{table}", "{table}\n{header}\n"])
def test_area_and_temperature_from_the_text(read_text, header, place):
    [curve] = read_text(place.format(header=header, table=CLEAN))
    assert_points(curve)
    assert curve.area_cm2 == pytest.approx(0.5)
    assert curve.mean_temperature_K == pytest.approx(313.15)


@pytest.mark.parametrize("header", ["Annealing temperature: 100 C", "t = 40", "Colour temperature: 3200 K", "Temp:"])
def test_other_temperatures_are_not_the_cells(read_text, header):
    [curve] = read_text(f"{header}\n{CLEAN}")
    assert curve.mean_temperature_K == 298.15
    assert "25 °C was assumed" in notes(curve)


def test_statements_beside_the_table(read_text):
    [curve] = read_text("V,I,,Operator,me\n" + rows(V, LIGHT, "", ["Area (cm2)", "Temperature (K)"], [0.5, 280]))
    assert_points(curve)
    assert (curve.area_cm2, curve.mean_temperature_K) == (0.5, 280)


@pytest.mark.parametrize(
    "text",
    [
        "T = 280 K\nV,I\n" + rows(V, LIGHT) + "\nT = 320 K\nV,I\n" + rows(V, DIM),
        "V,I\n# T = 280 K\n" + rows(V, LIGHT) + "# T = 320 K\n" + rows(V, DIM),
        "V,I\n" + rows(V, LIGHT) + "T = 280 K\n\nV,I\n" + rows(V, DIM) + "T = 320 K\n",
        "V,I,T (K)\n" + rows(V, LIGHT, 280) + rows(V, DIM, 320),
        "V,I 280K (A),I 320K (A)\n" + rows(V, LIGHT, DIM),
        "V,280 K,320 K\n" + rows(V, LIGHT, DIM),
        "Temperature (K),280,320\nV,I1,I2\n" + rows(V, LIGHT, DIM),
        "V1,I1,T1 (K),V2,I2,T2 (K)\n" + rows(V, LIGHT, 280, V, DIM, 320),
    ],
    ids=range(8),
)
def test_a_temperature_for_each_curve(read_text, text):
    cold, warm = read_text(text)
    assert_points(warm, DIM)
    assert (cold.mean_temperature_K, warm.mean_temperature_K) == (280, 320)


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("a_250K.csv", 250),
        ("a_-20C.csv", 253.15),
        ("a-20C.csv", 293.15),
        ("pixel_1c.csv", 298.15),
        ("a_150C.csv", 298.15),
    ],
)
def test_temperature_in_the_files_name(read_text, name, kelvin):
    [curve] = read_text(CLEAN, name)
    assert curve.mean_temperature_K == pytest.approx(kelvin)
    assert "--temperature" in notes(curve)


@pytest.mark.parametrize(("heading", "kelvin"), [("T_cell", 313.15), ("T stage", 313.15), ("t_sample", 298.15)])
def test_a_temperature_column_with_no_unit(read_text, heading, kelvin):
    [curve] = read_text(f"V,I,{heading}\n" + rows(V, LIGHT, 40))
    assert curve.mean_temperature_K == pytest.approx(kelvin)


def test_an_impossible_area_or_temperature_is_not_used(read_text):
    [curve] = read_text("Area: 0.001 cm2\nV (V),I (A),Temp (C)\n" + rows(V, LIGHT, -273.15))
    assert (curve.area_cm2, curve.mean_temperature_K) == (None, 298.15)
    assert notes(curve).count("was not used") == 2


def test_cells_in_series(read_text):
    module = "V (V),I (A)\n" + rows(36 * V, LIGHT)
    [guessed], [stated], [told] = (
        read_text(module),
        read_text("Cells in series: 32\n" + module),
        read_text(module, cells=4),
    )
    assert (guessed.cells, stated.cells, told.cells) == (36, 32, 4)
    assert ["--cells" in notes(curve) for curve in (guessed, stated, told)] == [True, False, False]


@pytest.mark.parametrize(
    "headings",
    [
        "s_voltage_mV,s_current_mA",
        "sigma_V,sigma_I",
        "dV (mV),dI (mA)",
        "u(V),u(I)",
        "Voltage error,Current Std (mA)",
        "ΔV (mV),σI (mA)",
        "V_err,I_err",
    ],
)
def test_uncertainty_columns(read_text, headings):
    [curve] = read_text(f"V (mV),I (mA),{headings},T (°C)\n" + rows(1e3 * V, 1e3 * LIGHT, 0.2, 0.01 + COUNT / 1e3, 30))
    assert_points(curve)
    np.testing.assert_allclose(curve.s_voltage, 2e-4)
    np.testing.assert_allclose(curve.s_current, 1e-5 + COUNT / 1e6)
    np.testing.assert_allclose(curve.temperature_K, 303.15)


def test_uncertainties_follow_a_density_and_yield_to_the_flag(read_text):
    text = "Area: 0.5 cm2\nV,J (mA/cm2),error\n" + rows(V, J, 0.1)
    np.testing.assert_allclose(read_text(text)[0].s_current, 5e-5)
    np.testing.assert_allclose(read_text(text, s_current=1e-3)[0].s_current, 1e-3)


def test_points_at_compliance_are_flagged(read_text):
    voltage, current = cell(high=0.8, points=91)
    text = "V,I\n" + rows(voltage, np.maximum(current, -0.05))
    [curve] = read_text(text)
    np.testing.assert_array_equal(curve.flags == Flag.COMPLIANCE, current < -0.05)
    assert read_text(text, keep_clipped=True)[0].usable.all()


def test_a_sweep_file_copied_out_of_its_run(read_text):
    order = np.r_[0:41:4, 1:41:4, 2:41:4, 3:41:4]
    flags = ["", "compliance", "overflow clipped"] + [""] * 38
    [curve] = read_text(
        '# kind: "light"\n# cells: 1\n# area_cm2: 0.5\n'
        "time_s,voltage_V,current_A,temperature_K,s_voltage_V,s_current_A,s_temperature_K,flags,"
        "voltage_range_V,current_range_A,temperature_reading\n"
        + rows(COUNT / 7, V[order], LIGHT[order], 300 + COUNT // 9 / 50, "1e-4,2e-6,0.01", flags, 2, 0.1, COUNT // 9)
    )
    assert_points(curve, LIGHT[order], V[order])
    assert curve.flags[:4].tolist() == [0, Flag.COMPLIANCE, Flag.OVERFLOW | Flag.CLIPPED, 0]
    assert (curve.s_voltage[0], curve.s_current[0], curve.s_temperature[0]) == (1e-4, 2e-6, 0.01)
    np.testing.assert_allclose(curve.temperature_K, 300 + COUNT // 9 / 50)
    np.testing.assert_array_equal(curve.temperature_reading, COUNT // 9)
    assert (curve.area_cm2, curve.notes) == (0.5, ())
