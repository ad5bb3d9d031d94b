import math

import pytest

from ivbench.findings import FindingType
from ivbench.present.findings import by_severity, merged
from ivbench.present.table import NOTHING, Table
from ivbench.present.values import Value, interval_text

WEAK = FindingType("toy.weak", "warning", "")
NO_AREA = FindingType("toy.no_area", "note", "")
DEAD = FindingType("toy.dead", "problem", "")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Value(0.1500066, 5e-6, "A"), "150.0066 ± 0.0050 mA"),
        (Value(18743.0, 4680.0), "18700 ± 4700"),
        (Value(4.712e-8, 9e-8, "A", "undetermined"), "47 nA (undetermined)"),
        (Value(0.12, 0.01, "Ω", "at-bound"), "120 mΩ (at bound)"),
        (Value(2.0, 0.0, "", "fixed"), "2 (fixed)"),
        (Value(1.432, 0.12, "", "misfit"), "1.43 ± 0.12 (misfit)"),
        (Value(math.inf, math.inf, "Ω", "at-bound"), "∞ (at bound)"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty_and_keeps_its_status(value, text):
    assert str(value) == text


def test_an_interval_has_the_digits_that_tell_its_ends_apart():
    assert interval_text(0.76001, 0.76155, "A") == "760.01 mA to 761.55 mA"
    assert interval_text(2.7e-8, math.inf, "A") == "27 nA to ∞"


def test_like_findings_are_said_once_and_the_gravest_first():
    area = NO_AREA("No area.")
    found = merged({1: [area, WEAK("R_s is weak.")], 2: [area, WEAK("R_sh is weak.")], 3: [area, DEAD("No light.")]})
    assert [one.message for one in found] == [
        "Sweep 3: No light.",
        "Sweep 1: R_s is weak. Similarly for sweep 2.",
        "All sweeps: No area.",
    ]
    assert list(by_severity(reversed(found))) == ["problem", "warning", "note"]


def test_a_wide_table_is_split_with_its_keys_repeated():
    table = Table("", ["No.", "a", "empty", "b", "c"], [["1", "x" * 8, NOTHING, "y" * 8, "z"]], (0, 4))
    table = table.without_empty_columns()
    first, second = table.parts(table.widths(), 12)
    assert (first.header, second.header) == (["No.", "a"], ["No.", "b", "c"])
    assert (second.rows, list(second.text_columns)) == ([["1", "y" * 8, "z"]], [0, 2])
