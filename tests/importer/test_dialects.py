"""Random curves in random dialects come back as they were, and random bytes do no harm."""

import contextlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ivbench.errors import DataError
from tests.importer.samples import CLEAN, LIGHT, V, assert_points, cell, notes, rows

one_file_for_all = settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
choice = st.sampled_from

curves = st.builds(
    cell,
    photocurrent=st.just(0.0) | st.floats(0.004, 0.04),
    n=st.floats(1.0, 2.0),
    voc=st.floats(0.55, 0.68),
    shunt=st.floats(500, 1e6),
    points=st.integers(12, 120),
    low=choice([-1.0, -0.2, 0.0]),
)
dialects = st.fixed_dictionaries(
    {
        "marks": st.tuples(choice(";\t |"), choice(".,")) | st.tuples(choice([",", ", "]), st.just(".")),
        "encoding": choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]),
        "newline": choice(["\n", "\r\n", "\r"]),
        "number": choice(["{:.8g}", "{:+.7E}", "{:.12f}", '"{:.8g}"']),
        "names": choice([("Voltage", "Current"), ("V", "I"), ("U", "I"), ("Spannung", "Strom"), ("Bias", "Imeas")]),
        "heading": choice(["{} ({})", "{}[{}]", "{}/{}", "{}_{}", "two rows"]),
        "case": choice([str, str.upper, str.lower]),
        "volts": choice([("V", 1), ("mV", 1e3)]),
        "amperes": choice([("A", 1), ("mA", 1e3), ("µA", 1e6), ("uA", 1e6)]),
        "signs": st.tuples(choice([1, -1]), choice([1, -1])),
        "columns": choice([1, -1]),
        "direction": choice([1, -1]),
        "above": choice([[], ["Cell 7, second try", ""], ["# Date: 2024-03-05 10:11", "# Points: 50"]]),
        "below": choice([[], ["", ""], ["", "End of measurement"]]),
    }
)


def write(voltage, current, dialect):
    separator, decimal = dialect["marks"]
    units, scales = zip(dialect["volts"], dialect["amperes"], strict=True)
    if dialect["heading"] == "two rows":
        head = [dialect["names"], units]
    else:
        head = [list(map(dialect["heading"].format, dialect["names"], units))]
    # The capital of µ is a Greek letter that the code pages lack.
    head = [[dialect["case"](name).replace("Μ", "µ") for name in row] for row in head]
    points = np.c_[voltage, current] * scales * dialect["signs"]
    body = [[dialect["number"].format(value).replace(".", decimal) for value in point] for point in points]
    table = [separator.join(row[:: dialect["columns"]]) for row in head + body]
    return dialect["newline"].join(dialect["above"] + table + dialect["below"]).encode(dialect["encoding"])


@one_file_for_all
@given(curves, dialects)
def test_any_curve_in_any_dialect(read_text, points, dialect):
    voltage, current = (values[:: dialect["direction"]] for values in points)
    [curve] = read_text(write(voltage, current, dialect))
    assert_points(curve, current, voltage)
    assert curve.kind == ("light" if np.interp(0, *points) > 1e-3 else "dark")
    assert curve.usable.all()
    assert "-unit" not in notes(curve)


WORDS = "0 1 2 7 0.5 1e308 1e-320 nan V I J T mA (V) K area cm2 curve flags sigma"
PIECES = [*'\n\n\n,,;\t "#-.=:', *WORDS.split()]


@one_file_for_all
@given(st.binary(max_size=300) | st.lists(choice(PIECES), max_size=200).map("".join).map(str.encode))
def test_any_bytes_give_curves_or_a_message(read_text, data):
    with contextlib.suppress(DataError):
        assert all(np.isfinite(curve.voltage + curve.current).all() for curve in read_text(data))


@one_file_for_all
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30), choice(PIECES)), max_size=8))
def test_any_damage_gives_curves_or_a_message(read_text, edits):
    text = "Area: 1 cm2\nV,I,T (K),curve\n" + rows(V[::4], LIGHT[::4], 300, 1)
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    with contextlib.suppress(DataError):
        assert all(np.isfinite(curve.voltage + curve.current).all() for curve in read_text(text))


MICRO = "Voltage (mV);Current (µA);Temperature (°C);Cell\n" + rows(1e3 * V, 1e6 * LIGHT, 30, "Rië", sep=";")


@pytest.mark.parametrize(
    "data",
    [
        MICRO.encode("cp850"),
        MICRO.encode().replace("ë".encode(), b"\xeb", 1),
        MICRO.encode().decode("cp1252").encode(),
        MICRO.replace("-", "−").replace("7", "７").encode(),
        MICRO.replace("\n-100;", "\n(100);").replace("\n-80;", "\n80-;").encode(),
        b"sep=;\r\n" + MICRO.encode(),
    ],
    ids=["DOS", "stray byte", "encoded twice", "typography", "accounting", "sep line"],
)
def test_files_saved_again(read_text, data):
    [curve] = read_text(data)
    assert_points(curve)
    assert curve.mean_temperature_K == pytest.approx(303.15)


def test_thousands_and_decimal_marks(read_text):
    lines = "".join(f"{1e3 * v:.1f};{1e6 * i:,.4f}\n" for v, i in zip(V, LIGHT, strict=True))
    for text in (lines, lines.translate(str.maketrans(",.", ".,"))):
        assert_points(*read_text("U (mV);I (uA)\n" + text))


def test_a_mark_that_could_be_either_is_noted(read_text):
    text = "U (mV)\tI (mA)\n0\t5,120\n200\t5,100\n400\t4,900\n500\t3,500\n550\t1,200\n"
    [guessed], [told] = read_text(text), read_text(text, decimal="point")
    assert (guessed.current[0], told.current[0]) == pytest.approx((5.12e-3, 5.12))
    assert "--decimal" in notes(guessed)


def test_commas_for_columns_and_decimals_are_refused(read_text):
    with pytest.raises(DataError, match="semicolons"):
        read_text(CLEAN.replace(".", ","))
