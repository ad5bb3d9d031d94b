"""Files that can be read in several ways: what settles it, and what is asked where nothing does."""

import numpy as np
import pytest

import ivbench
from ivbench.errors import DataError
from tests.importer.samples import AREA_CM2, CLEAN, COUNT, DARK, DIM, LIGHT, J, V, assert_points, cell, codes, rows

TAB = "\t"
PMP_W = (V * LIGHT).max()
EFFICIENCY = 1e3 * PMP_W / AREA_CM2
WOBBLE = 1e-4 * np.sin(COUNT * 2.3)


def doubts(curve):
    return {one.code for one in curve.findings if one.severity != "note"} - {"temperature.assumed"}


WITNESSES = {
    "above": "Jsc = 36 mA/cm2\n{table}",
    "below": "{table}\nShort-circuit current: 18 mA\n",
    "efficiency alone": f"PCE: {EFFICIENCY:.2f}\n{{table}}",
    "power alone": f"Max Power(mW/cm2)\t{-EFFICIENCY:.3f}\n{{table}}",
    "no unit of its own": "Jsc: 36.1\n{table}",
    "a row of units": "Scan\tVoc\tJsc\tFF\n\tV\tmA/cm²\t%\nFW\t0.65\t36\t77\nRV\t0.65\t35.9\t77\n\n{table}",
    "a table in comments": "#Uoc (V)\tJsc (mA/cm2)\tFF\n#6.5E-1\t3.6E+1\t0.77\n{table}",
    "a table with single spaces": "Voc (V) Jsc (mA/cm2) FF\n0.65 36.0 0.77\n{table}",
    "a name above its value": "Isc [mA]\n18.0\n{table}",
}


@pytest.mark.parametrize("witness", WITNESSES)
@pytest.mark.parametrize("scale", [1e3 / AREA_CM2, 1e3, 1e4 / AREA_CM2, 1 / AREA_CM2])
def test_a_stated_result_settles_the_unit(read_text, witness, scale):
    table = "Voltage\tCurrent1\n" + rows(V, -scale * LIGHT, sep=TAB)
    [curve] = read_text("Device Area = 0.500 cm2\n" + WITNESSES[witness].format(table=table))
    assert_points(curve)
    assert doubts(curve) <= {"current_unit.assumed"}


@pytest.mark.parametrize(
    "text", ["V,I,P (mW)\n" + rows(V, 1e6 * LIGHT, 1e3 * V * LIGHT), "V,I,Isc (A)\n" + rows(V, 1e6 * LIGHT, 0.018)]
)
def test_another_column_settles_the_unit(read_text, text):
    [curve] = read_text(text)
    assert_points(curve)
    assert not doubts(curve)


def test_two_results_overrule_a_heading(read_text):
    [curve] = read_text(f"Area: 0.5 cm2\nJsc: 36 mA/cm2\nEff: {EFFICIENCY:.1f} %\nV (V),I (mA)\n" + rows(V, J))
    assert_points(curve)
    assert doubts(curve) == {"current_unit.overruled"}


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("Area: 1.5 cm2\nJsc: 36 mA/cm2", "current_unit.conflict"),
        ("Area: 0.5 cm2\nIrradiance: 1000 W/m2\nJsc: 36 mA/cm2\nEfficiency: 36 %", "irradiance.contradicted"),
        ("Voc: 1.9 V", "voltage.contradicted"),
        ("Isc: 24 mA", "stated.differs"),
    ],
)
def test_a_result_that_no_reading_gives_is_reported(read_text, header, code):
    [curve] = read_text(f"{header}\n{CLEAN}")
    assert_points(curve)
    assert doubts(curve) == {code}


def test_no_cell_gives_200_per_cent(read_text):
    [curve] = read_text(CLEAN, area_cm2=0.04, irradiance_W_m2=1000)
    assert doubts(curve) == {"area.contradicted"}


def test_two_readings_that_remain_are_a_question(read_text):
    [curve] = read_text("V,I\n" + rows(V, 830 * LIGHT))
    [asked] = [one for one in curve.findings if one.code == "current_unit.open"]
    assert {asked.values["unit"], asked.values["rival"]} == {"A", "mA"}
    assert asked.sentence.endswith("(--current-unit)?")


def test_sisters_follow_the_one_that_states_its_results(tmp_path):
    (tmp_path / "a.csv").write_text("Isc (mA),18\nU,I\n" + rows(V, 1e6 * LIGHT))
    (tmp_path / "b.csv").write_text("U,I\n" + rows(V, 1e6 * DARK))
    (tmp_path / "c.csv").write_text("Isc (A),0.009\nU,I\n" + rows(V, DIM))
    (tmp_path / "d.csv").write_text("Isc (mA),9\nU,I\n" + rows(V, 1e6 * DIM))
    for curve, current in zip(ivbench.read(tmp_path), (LIGHT, DARK, DIM, DIM), strict=True):
        assert_points(curve, current)


def test_sisters_in_different_units_keep_their_own(tmp_path):
    for name, scale in (("a", 1), ("b", 1e3)):
        (tmp_path / name).write_text("Area: 0.5 cm2\nV,I\n" + rows(V, scale * LIGHT))
    for curve in ivbench.read(tmp_path):
        assert_points(curve)


@pytest.mark.parametrize(
    ("header", "celsius", "is_asked"),
    [
        ("Room temperature: 21 C\nTemperature of the sample: 60 C", 60, False),
        ("Chiller (°C),15\nHotplate (°C),60", 60, False),
        ("Set temperature: 65 C\nMeasured temperature: 60 C", 60, True),
        ("Temperature 1: 60 C\nTemperature 2: 45 C", 60, True),
        ("Tamb = 21 °C; Tcell = 60 °C", 60, False),
        ("Raumtemperatur: 21 °C\nZelltemperatur: 60 °C", 60, False),
        ("Ambient temperature: 21 C", 21, True),
        ("Temp A = 0.000000\nTemp B = 333.15", 60, False),
    ],
)
def test_several_temperatures(read_text, header, celsius, is_asked):
    [curve] = read_text(f"{header}\n{CLEAN}")
    assert curve.mean_temperature_K == pytest.approx(273.15 + celsius)
    assert ("temperature.conflict" in codes(curve)) == is_asked


def test_the_cells_temperature_in_the_text_outweighs_the_rooms_in_a_column(read_text):
    [curve] = read_text("Cell temperature: 60 C\nV,I,Chiller (°C),T amb (°C)\n" + rows(V, LIGHT, 15, 21))
    assert curve.mean_temperature_K == 333.15


@pytest.mark.parametrize(
    ("header", "area", "asked"),
    [
        ("Size (cm2): 0.5", 0.5, set()),
        ("Step size: 0.02\nSample size: 5 x 10 mm", 0.5, set()),
        ("Aperture diameter: 7.979 mm", 0.5, set()),
        ("A = 50 mm2", 0.5, set()),
        ("Area: 50\nJsc: 36 mA/cm2", 0.5, set()),
        ("Area: 0.5", 0.5, {"area.unit_assumed"}),
        ("Cell area: 1 cm2\nMask area: 0.5 cm2", 0.5, {"area.conflict"}),
        ("Cell area: 0.5 cm2\nMask area: 0.8 cm2\nJsc: 36 mA/cm2", 0.5, set()),
        ("Beam size: 25 cm2", None, {"area.unusable"}),
        ("Isc: 18 mA\nJsc: 36 mA/cm2", 0.5, set()),
    ],
)
def test_areas(read_text, header, area, asked):
    [curve] = read_text(f"{header}\n{CLEAN}")
    assert (curve.area_cm2, doubts(curve)) == (area and pytest.approx(area, rel=1e-3), asked)


@pytest.mark.parametrize("stated", ["Light intensity: 100", "Intensity: 1", "Irradiance (AM 1.5): 1000", "1 sun"])
def test_an_irradiance_of_one_sun(read_text, stated):
    [curve] = read_text(f"Area: 0.5 cm2\n{stated}\n{CLEAN}")
    assert curve.irradiance_W_m2 == 1000


@pytest.mark.parametrize("form", ["{}\n", "Name: {}\nDate: 2024-05-01\nPoints: 41\n", "[{}]\nVoc (V),0.65\n"])
@pytest.mark.parametrize("headings", ["V,I\n", ""])
def test_names_above_the_blocks(read_text, form, headings):
    names = ["A1", "B7 lit", "B7 dark"]
    blocks = (form.format(name) + headings + rows(V, one) for name, one in zip(names, (LIGHT, DIM, DARK), strict=True))
    curves = read_text("My measurement\n" + "".join(blocks))
    assert [(curve.label, curve.kind) for curve in curves] == list(zip(names, ("light", "light", "dark"), strict=True))


@pytest.mark.parametrize(
    ("text", "name", "kind"),
    [
        (CLEAN, "a_dark.csv", "light"),
        ("Shutter: closed\n" + CLEAN, "a.csv", "light"),
        ("V,I\n" + rows(V, DARK), "a_light.csv", "dark"),
        ("Dark I-V\nV,I\n" + rows(V, DARK + 5e-5), "a.csv", "dark"),
    ],
    ids=range(4),
)
def test_a_name_that_disagrees_with_the_points(read_text, text, name, kind):
    [curve] = read_text(text, name)
    assert (curve.kind, "kind.conflict" in codes(curve)) == (kind, True)


NO_CURVES = {
    "power": ("Output", V * LIGHT),
    "power with the other sign": ("out2", -1e3 * V * LIGHT),
    "control ramp": ("DAC", 100 + 64 * COUNT),
    "a ramp that is headed as a current": ("LED (A)", 0.1 + COUNT / 100),
    "a ramp that is headed as a voltage": ("Gate (V)", 2 + COUNT / 10),
    "the same in another unit": ("second", 1e3 * LIGHT),
    "another quantity": ("Response (uA/lux)", np.sqrt(COUNT)),
}


@pytest.mark.parametrize("column", NO_CURVES)
@pytest.mark.parametrize("current", ["Current (A)", "cell"])
def test_a_column_that_is_no_curve(read_text, column, current):
    name, values = NO_CURVES[column]
    [curve] = read_text(f"Voltage (V),{current},{name}\n" + rows(V, LIGHT, values))
    assert_points(curve)


def test_powers_among_many_curves(read_text):
    currents = [cell(0.018 - 0.001 * number)[1] for number in range(7)]
    columns = [column for current in currents for column in (V + WOBBLE, current, (V + WOBBLE) * current)]
    for curve, current in zip(read_text(rows(*columns)), currents, strict=True):
        assert_points(curve, current, V + WOBBLE)


@pytest.mark.parametrize("headings", ["V,Power", "V,P", "V,output", "Time (s),Load,Current (A)"])
def test_a_table_that_lacks_a_voltage_or_a_current(read_text, headings):
    with pytest.raises(DataError, match=r"no (voltage|current) column"):
        read_text(f"{headings}\n" + (rows(V, V * LIGHT) if headings[0] == "V" else rows(COUNT, V, LIGHT)))


RESULT_HEADINGS = [
    "Voc_V,Jsc_mApcm2,FF_pc,Eff_pc,Area_cm2,Rp,Rs,n,J0 [A/cm2]",
    "Open circuit voltage (V),Short-circuit current (mA),FF,Max power (mW),Area,Rp,Rs,n,Leak",
    "V_oc,J_sc,FF,PCE,Area,Rsh,Rs,Stability,Humidity",
]


def listed_results(headings, cells):
    step = np.linspace(0, 1, cells)
    voc, jsc = 0.6 + 0.1 * step, 33 - 5 * step**4
    figures = voc, jsc, 76 - step, 0.76 * voc * jsc, 0.57, 5e3 * (1 + step), 1.2, 1.5 + step, 1e-9 * 50**step
    return f"Cell,{headings}\n" + rows([f"c{number}" for number in range(cells)], *figures)


@pytest.mark.parametrize("headings", RESULT_HEADINGS)
@pytest.mark.parametrize(("cells", "cause"), [(2, "No table"), (4, "lists results"), (30, "lists results")])
def test_a_table_of_results_is_no_curve_either_way_round(read_text, headings, cells, cause):
    with pytest.raises(DataError, match=cause):
        read_text(listed_results(headings, cells))


@pytest.mark.parametrize("headings", RESULT_HEADINGS)
def test_a_curve_below_a_table_of_results(read_text, headings):
    [curve] = read_text(listed_results(headings, 12) + "\n" + rows(V, LIGHT), current_unit="A")
    assert_points(curve)


def test_a_resistance_at_isc_is_not_isc(read_text):
    results = "Isc A,Jsc mA/cm2,R at Voc,R at Isc\n0.018,36,2.1,2000\n\n"
    [curve] = read_text(results + "Vmeas,Imeas\n" + rows(V, LIGHT))
    assert curve.area_cm2 == pytest.approx(0.5)


@pytest.mark.parametrize("headings", ["lambda,signal", "x,IPCE", "x,EQE"])
def test_a_quantum_efficiency_is_no_curve_though_it_bends_like_one(read_text, headings):
    wavelength = np.linspace(300, 850, 56)
    with pytest.raises(DataError):
        read_text(f"{headings}\n" + rows(wavelength, 0.85 / (1 + np.exp((wavelength - 780) / 12))))


def test_voc_beside_the_points_is_no_temperature(read_text):
    [curve] = read_text("V,I (A),V_oc,I_sc\n" + rows(V, LIGHT, 0.65, 0.018))
    assert_points(curve)
    assert curve.mean_temperature_K == pytest.approx(298.15)


def test_a_dead_pixel_keeps_its_place(read_text):
    curves = read_text("V,pixel 1,pixel 2,pixel 3\n" + rows(V, LIGHT, 4e-7 + WOBBLE / 1e5, DIM))
    assert ["curve.no_diode" in codes(curve) for curve in curves] == [False, True, False]
    with pytest.raises(DataError, match=r"no diode.*contacts"):
        ivbench.fit(curves[1].replace(current=4e-7 + 2e-8 * V))


@pytest.mark.parametrize(
    "between",
    [
        "".join(f"{name},1.5,2.5\n" for name in ("FF", "Rs", "Rsh", "Vmp", "Imp", "n", "I0", "HI")),
        "Voc (V),0.65,0.62\nPCE 1 sun,18,8.6\n",
        "Voc,Isc,FF\n0.65,0.018,0.77\n",
    ],
    ids=range(3),
)
def test_results_between_the_headings_and_the_data(read_text, between):
    first, second = read_text("U (mV),a (µA),b (µA)\n" + between + rows(1e3 * V, 1e6 * LIGHT, 1e6 * DIM))
    assert_points(first)
    assert_points(second, DIM)
    assert (first.label, second.label, doubts(first)) == ("a", "b", set())


@pytest.mark.parametrize(
    "text",
    [
        "n,V,I\n" + rows("a", V, LIGHT) + rows(["Average", "Max"], [V.mean(), V.max()], [LIGHT.mean(), LIGHT.max()]),
        "n,V,I\n" + rows(["Total"], [V.sum()], [LIGHT.sum()]) + rows("a", V, LIGHT),
        "V,I\n" + rows(V, LIGHT) + rows([V.sum()], [LIGHT.sum()], ["Summe"]),
        "V,I\n" + rows(V, LIGHT) + "\n" + rows([V.sum()], [LIGHT.sum()]),
        "n,V,I\n" + rows("mean", V, LIGHT),
    ],
    ids=range(5),
)
def test_a_total_is_no_point(read_text, text):
    assert_points(*read_text(text))


def test_results_that_end_the_two_columns(read_text):
    [curve] = read_text(rows(V, -J, sep=TAB) + "-36\tJsc\n0.77\tFF\n0.5\tArea\n1\tSuns\n")
    assert_points(curve)
    assert (curve.irradiance_W_m2, "rows.lost" in codes(curve)) == (1000, False)


@pytest.mark.parametrize("headings", ["Vgs,Vpanel,Ipanel", "Ref Voltage (V),Load Voltage (V),Cell Current (A)"])
def test_the_cells_voltage_beside_another(read_text, headings):
    other = 2 + COUNT / 20 if headings.startswith("Vgs") else 0.1 + WOBBLE
    assert_points(*read_text(f"{headings}\n" + rows(other, V, LIGHT)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time (s),V (V),I (mA)\n" + rows(COUNT, 0.55 + 0.005 * (COUNT % 3), 17 + 1e3 * WOBBLE), "no sweep"),
        (rows(300 + 20 * COUNT, 5 + 80 * np.exp(-(((COUNT - 18) / 16) ** 6))), "No two columns"),
    ],
    ids=["tracking", "spectrum"],
)
def test_other_measurements_are_not_fitted(read_text, text, cause):
    with pytest.raises(DataError, match=cause):
        read_text(text)


def test_a_last_point_beside_steady_signals_is_no_mean(read_text):
    steady = 1 + 1e-4 * np.r_[np.ones(38), 1.1, 1.2, 0]
    assert_points(*read_text("V,I,Monitor (V),Intensity (suns)\n" + rows(V, LIGHT, steady, steady)))


@pytest.mark.parametrize("voltage", ["V", "x"])
def test_a_figure_above_repeated_headings_is_no_title(read_text, voltage):
    head = f"Area (mm2),50\n{voltage},I a (A),Reference current (A),I b (A),Reference current (A)\n"
    curves = read_text(head + rows(V, LIGHT, 0.1 + WOBBLE, DIM, 0.1 - WOBBLE))
    assert [(curve.label, curve.area_cm2) for curve in curves] == [("a", 0.5), ("b", 0.5)]


def test_a_setting_in_millivolts_is_no_heading(read_text):
    assert_points(*read_text("Step size (mV),20\n" + rows(V, LIGHT)))
