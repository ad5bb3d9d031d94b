"""Where the table is, and which of its columns make which curves."""

import numpy as np
import openpyxl
import pytest

import ivbench
from tests.importer.samples import AREA_CM2, CLEAN, COUNT, DARK, DIM, LIGHT, J, V, assert_points, notes, rows

TAB = "\t"
WOBBLE = 1e-4 * np.sin(COUNT * 2.3)

ONE_CURVE = {
    "units on a second row": "Voltage;Current\nmV;mA\n" + rows(1e3 * V, 1e3 * LIGHT, sep=";"),
    "names, units and comments rows": "Voltage\tCurrent\nV\tmA\nrun 1\trun 1\n" + rows(V, 1e3 * LIGHT, sep=TAB),
    "only units": "mV,uA\n" + rows(1e3 * V, 1e6 * LIGHT),
    "U_V is no microvolt": "U_V,I_A\n" + rows(V, LIGHT),
    "small letters": "u(V),i(mA)\n" + rows(V, 1e3 * LIGHT),
    "glued units": "Vmv,ImA\n" + rows(1e3 * V, 1e3 * LIGHT),
    "units in the text": "# Units: mV, uA\nvoltage,current\n" + rows(1e3 * V, 1e6 * LIGHT),
    "current first": "I (mA),U (V)\n" + rows(1e3 * LIGHT, V),
    "names in a comment": "# made today\n# V[mV] I[mA]\n" + rows(1e3 * V, 1e3 * LIGHT, sep="  "),
    "spaced names over spaced numbers": "Voltage (V) Current (mA)\n" + rows(V, 1e3 * LIGHT, sep=" "),
    "german": "Spannung in mV;Stromstärke in mA\n" + rows(1e3 * V, 1e3 * LIGHT, sep=";").replace(".", ","),
    "french": "Tension (V);Intensité (mA)\n" + rows(V, 1e3 * LIGHT, sep=";").replace(".", ","),
    "chinese": "电压(V),电流(mA)\n" + rows(V, 1e3 * LIGHT),
    "quoted decimal commas": "V,I (A)\n"
    + "".join(f'"{v:.6f}","{i:.9f}"\n' for v, i in zip(V, LIGHT, strict=True)).replace(".", ","),
    "units in the cells": rows([f"{1e3 * v:.4f} mV" for v in V], [f"{1e3 * i:.7f} mA" for i in LIGHT]),
    "an index with no name": ",V,I\n" + rows(COUNT, V, LIGHT),
    "numbered headings": "0,1\n" + rows(V, LIGHT),
    "time stamps": "Time,Voltage,Current\n" + rows([f"2024-05-01 10:00:{k:02d}" for k in COUNT], V, LIGHT),
    "set and measured": "Set voltage (V),Voltage (V),Current (A)\n" + rows(V + 0.003, V, LIGHT),
    "measured last": "Vset,Imeas,Vmeas\n" + rows(V + 0.003, LIGHT, V),
    "a reference cell": "V (V),I ref (A),I (A)\n" + rows(V, 0.1 + WOBBLE, LIGHT),
    "a steady second current": "V (V),Photodiode current (A),Cell current (A)\n" + rows(V, 0.1 + WOBBLE, LIGHT),
    "power and density too": "V (V),P (mW),J (mA/cm2),I (mA)\n" + rows(V, 1e3 * V * LIGHT, J, 1e3 * LIGHT),
    "sign and size of the current": "V (V),|I| (A),I (A)\n" + rows(V, np.abs(LIGHT), LIGHT),
    "empty rows": "V,I\n\n" + rows(V, LIGHT).replace("\n", "\n,\n\n"),
    "a footer": CLEAN + "\nIsc,0.018\nVoc,0.65\nEnd of data\n",
    "a repeated heading": "V,I\n" + rows(V[:20], LIGHT[:20]) + "V,I\n" + rows(V[20:], LIGHT[20:]),
    "across the page": "Voltage (V)," + ",".join(map(str, V)) + "\nCurrent (mA)," + ",".join(map(str, 1e3 * LIGHT)),
    "markdown": "| V (V) | I (mA) |\n|---|---|\n" + rows("", V, 1e3 * LIGHT, "", sep=" | "),
    "no header": rows(V, LIGHT, sep=" "),
    "no header, current first": rows(LIGHT, V, sep=TAB),
    "no header, index and power": rows(COUNT + 1, V, LIGHT, V * LIGHT),
    "no header, time first": rows(COUNT * 0.13, V, LIGHT),
    "raw SCPI readings": rows(V, -LIGHT, 9.91e37, 812.3 + COUNT * 0.07, 21508),
    "pymeasure": "#Procedure: <__main__.IV>\n#Parameters:\n#\tDelay Time: 20 ms\n#\tMaximum Voltage: 0.7 V\n#Data:\n"
    "Current (A),Voltage (V),Resistance (ohm)\n" + rows(-LIGHT, V, V / LIGHT),
    "parameter analyser": "SetupTitle, I/V Sweep\nTestParameter, Channel.VName, V1, V2\nDimension1, 41, 41\n"
    "Dimension2, 1, 1\nDataName, V1, I1\n" + rows("DataValue", V, -LIGHT, sep=", "),
    "two terminals": "AnodeI\tAnodeV\tCathodeI\tCathodeV\n" + rows(-LIGHT, V, LIGHT * 1.0001, 0, sep=TAB),
    "front-panel buffer": "Style,Standard\nAppend Mode,1\nFill Mode,1\nCapacity,100000\nCount,41\n"
    "Base Time Seconds,1600000000\nBase Time Fractional,.25\n"
    "Index,Reading,Unit,Range Digits,Disp Digits,Math,Start Group,Limit1 High,Terminal,Questionable,Origin,Value,"
    "Unit,Digits,Output,Sense,Source Limit,Overtemp,Date,Time,Fractional Seconds\n"
    + rows(COUNT + 1, -LIGHT, "Amp DC,0.1,5.5,F,F,F,Front,F,Main", V, "Volt DC,2,T,4W,F,F,5/1/24,10:00:01", COUNT / 50),
    "labview, two channels": "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\nChannels\t2\t\n"
    "Samples\t41\t41\nY_Unit_Label\tVolts\tAmps\nX0\t0.0\t0.0\nDelta_X\t1.0\t1.0\n***End_of_Header***\t\t\n"
    "X_Value\tUntitled\tUntitled 1\tComment\n" + rows(COUNT * 0.1, V, LIGHT, sep=TAB),
    "gamry": "EXPLAIN\nTAG\tLSV\nCURVE\tTABLE\t41\n\tPt\tT\tVf\tIm\tVu\tSig\tAch\tIERange\n"
    "\t#\ts\tV vs. Ref.\tA\tV\tV\tV\t#\n" + rows("", COUNT, COUNT * 0.1, V, -LIGHT, 0, V + WOBBLE, WOBBLE, 9, sep=TAB),
    "autolab": "Potential applied (V);Time (s);WE(1).Current (A);WE(1).Potential (V);Index\n"
    + rows(V + 0.001, COUNT * 0.2, -LIGHT, V, COUNT, sep=";"),
    "flash tester": "Module ID,X1\nIsc (A),0.018\nVoc (V),0.65\n\nVraw (V),Iraw (A),Vcorr (V),Icorr (A)\n"
    + rows(V * 0.99, LIGHT * 0.97, V, LIGHT),
}


@pytest.mark.parametrize("layout", ONE_CURVE)
def test_one_curve(read_text, layout):
    [curve] = read_text(ONE_CURVE[layout])
    assert_points(curve)
    assert curve.kind == "light"
    assert curve.usable.all()
    assert curve.mean_temperature_K == 298.15


BOTH = np.r_[LIGHT, DIM]
TWO_CURVES = {
    "column pairs": ("V a,I a,V b,I b\n" + rows(V, LIGHT, V, DIM), ["a", "b"]),
    "pairs with a gap": ("V1,I1,,V2,I2\n" + rows(V, LIGHT, "", V, DIM), ["1", "2"]),
    "voltages, then currents": ("V1,V2,I1,I2\n" + rows(V, V, LIGHT, DIM), ["1", "2"]),
    "titles over pairs": (
        "Pixel 1,,Pixel 2,\nV (V),I (A),V (V),I (A)\n" + rows(V, LIGHT, V, DIM),
        ["Pixel 1", "Pixel 2"],
    ),
    "shared voltage": ("Voltage,Cell A,Cell B\n" + rows(V, LIGHT, DIM), ["Cell A", "Cell B"]),
    "shared voltage, no header": (rows(V, LIGHT, DIM), ["1", "2"]),
    "pairs, no header": (rows(V, LIGHT, V, DIM), ["1", "2"]),
    "id column": ("cell,V,I\n" + rows("x", V, LIGHT) + rows("y", V, DIM), ["x", "y"]),
    "id only on the first row": ("cell,V,I\n" + rows(["x"], V, LIGHT) + rows(["y"], V, DIM), ["x", "y"]),
    "interleaved ids": ("V,I,id\n" + rows(V.repeat(2), np.c_[LIGHT, DIM].ravel(), [7, 3] * len(V)), ["7", "3"]),
    "id column, no header": (rows(1, V, LIGHT) + rows(2, V, DIM), None),
    "sweep starts again": ("V,I\n" + rows(np.r_[V, V], BOTH), None),
    "blocks with titles": ("Cell 1\nV,I\n" + rows(V, LIGHT) + "\nCell 2\nV,I\n" + rows(V, DIM), ["Cell 1", "Cell 2"]),
    "blocks under one heading": ("V,I (mA)\n" + rows(V, 1e3 * LIGHT) + "\n# cell 2\n" + rows(V, 1e3 * DIM), None),
}


@pytest.mark.parametrize("layout", TWO_CURVES)
def test_two_curves_in_the_files_order(read_text, layout):
    text, labels = TWO_CURVES[layout]
    first, second = read_text(text)
    assert_points(first)
    assert_points(second, DIM)
    assert first.label != second.label
    assert labels in (None, [first.label, second.label])


def test_pairs_of_unequal_length(read_text):
    dark, light = read_text("Vdark,Idark,Vlight,Ilight\n" + rows(V[10:], -DARK[10:], V, -LIGHT))
    assert_points(dark, DARK[10:], V[10:])
    assert_points(light)
    assert (dark.kind, light.kind) == ("dark", "light")
    assert "left out" not in notes(dark)


@pytest.mark.parametrize("spoilt", ["ca. -0.1", "(5)"])
@pytest.mark.parametrize("count", [2, 6])
def test_damaged_first_rows_are_reported_and_keep_the_headings(read_text, spoilt, count):
    voltages = [spoilt] * count + list(V[count:])
    [curve] = read_text("V (V),I (mA),P (mW)\n" + rows(voltages, 1e3 * LIGHT, 1e3 * V * LIGHT))
    assert_points(curve, LIGHT[count:], V[count:])
    assert f"{count} rows were left out" in notes(curve)


def test_whole_millivolts_in_brackets_are_negative(read_text):
    voltages = [f"({-mV:.0f})" if mV < -1 else f"{mV:.0f}" for mV in 1e3 * V]
    [curve] = read_text("V (mV),I (A)\n" + rows(voltages, LIGHT))
    assert_points(curve)


def test_up_and_down_sweep(read_text):
    text = "V,I\n" + rows(np.r_[V, V[-2::-1]], np.r_[LIGHT, DIM[-2::-1]])
    up, down = read_text(text)
    assert (up.label, down.label) == ("forward", "reverse")
    assert "does not describe hysteresis" in notes(up)
    assert "hysteresis" not in notes(read_text("V,I\n" + rows(np.r_[V, V[::-1]], np.r_[LIGHT, LIGHT[::-1]]))[0])
    assert_points(down, DIM[-2::-1], V[-2::-1])
    assert [len(curve) for curve in read_text(text, split=False)] == [2 * len(V) - 1]


@pytest.mark.parametrize("order", [np.random.default_rng(1).permutation(len(V)), np.r_[5:41, 4:-1:-1], COUNT.repeat(3)])
def test_points_out_of_order_stay_one_curve(read_text, order):
    [curve] = read_text("V,I\n" + rows(V[order], LIGHT[order]))
    assert_points(curve, LIGHT[order], V[order])
    assert curve.usable.all()


def test_one_current_for_several_voltages(read_text):
    current = np.linspace(1e-4, 0.02, 30)
    volts = [slope * np.log(current / 1e-9) for slope in (0.04, 0.035)]
    cold, warm = read_text("I (A),V 250K (V),V 300K (V)\n" + rows(current, *volts))
    assert_points(warm, -current, volts[1])
    assert (cold.mean_temperature_K, warm.mean_temperature_K) == (250, 300)


@pytest.mark.parametrize("damaged", ["0.1,", "0.1,overflow", "0.1,9.9e37", "0.1,NaN", "0.1O,0.018", "0.1,0.018.001"])
def test_a_damaged_row_is_left_out_and_named(read_text, damaged):
    [curve] = read_text("V,I\n" + rows(V[:10], LIGHT[:10]) + damaged + "\n" + rows(V[10:], LIGHT[10:]))
    assert_points(curve)
    assert "line 12" in notes(curve)


def test_columns_that_stay_open_ask_for_the_flags(read_text):
    text = rows(COUNT * 0.5, V + 0.1, LIGHT)
    with pytest.raises(ivbench.IvbenchError, match="--voltage-column"):
        read_text(text)
    [curve] = read_text(text, voltage_column=2, current_column="3")
    assert_points(curve, voltage=V + 0.1)


def test_two_voltages_and_a_clock_make_no_curve(read_text):
    with pytest.raises(ivbench.IvbenchError, match="--current-column"):
        read_text("X_Value,Voltage,Voltage_0\n" + rows(COUNT * 0.1, V, 10 * LIGHT))


def test_curves_named_after_their_conditions(read_text):
    full, half = read_text("V,1 sun,0.5 sun\n" + rows(V, LIGHT, DIM))
    assert (full.irradiance_W_m2, half.irradiance_W_m2) == (1000, 500)
    measured, translated = read_text("T = 45 °C\nU,I,U STC,I STC\n" + rows(V, DIM, V, LIGHT))
    assert (measured.mean_temperature_K, translated.mean_temperature_K) == (318.15, 298.15)


def test_workbook_with_settings_and_a_sheet_for_each_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Area (cm²)", AREA_CM2])
    for name, current in (("bright", LIGHT), ("dim", DIM)):
        sheet = book.create_sheet(name)
        sheet["B2"] = "My measurement"
        sheet.append([None, "U / V", "J / mA cm⁻²"])
        for point in zip(V, current, strict=True):
            sheet.append([None, point[0], -1e3 * point[1] / AREA_CM2])
    book.save(tmp_path / "cells.xlsx")
    bright, dim = ivbench.read(tmp_path / "cells.xlsx")
    assert_points(bright)
    assert_points(dim, DIM)
    assert dim.label.startswith("dim")
    assert_points(*ivbench.read(tmp_path / "cells.xlsx", sheet="dim", area_cm2=AREA_CM2), DIM)
