"""Files as laboratories published them, against values that were worked out apart from ivbench."""

import json

import numpy as np
import pytest

import ivbench
from ivbench.fitting.key_points.metrics import curve_metrics


@pytest.fixture(scope="module")
def files(shared_data):
    entries = json.loads((shared_data / "expected.json").read_text(encoding="utf-8"))["field"]
    return [(entry, ivbench.read(shared_data / entry["file"])) for entry in entries if ".lvm" not in entry["file"]]


def each_curve(files):
    return [(entry, *pair) for entry, curves in files for pair in zip(entry["curves"], curves, strict=True)]


def test_number_and_kind_of_curves(files):
    assert len(files) == 39
    for entry, expected, curve in each_curve(files):
        assert (curve.kind, len(curve)) == (expected["kind"], expected["n_points"]), entry["file"]


def test_short_circuit_current_and_open_circuit_voltage(files):
    names = {"isc_A": "Isc_A", "jsc_mA_cm2": "Jsc_mA_cm2", "voc_V": "Voc_V"}
    for entry, expected, curve in each_curve(files):
        metrics = curve_metrics(curve)
        for key in expected.keys() & names.keys() if expected.get("voc_V") else ():
            assert metrics[names[key]].value == pytest.approx(expected[key], rel=0.01), (entry["file"], curve.label)


def test_forward_current_in_the_dark(files):
    for entry, expected, curve in each_curve(files):
        if curve.kind == "dark":
            order = np.argsort(curve.voltage)
            forward = -np.interp(expected["check_voltage_V"], curve.voltage[order], curve.current[order])
            wanted = expected.get("forward_A") or expected["forward_mA_cm2"] * 1e-3 * (curve.area_cm2 or 1)
            assert forward == pytest.approx(wanted, rel=1e-3), entry["file"]


def test_temperature_and_area(files):
    for entry, _, curve in each_curve(files):
        assert curve.mean_temperature_K == pytest.approx(entry["temperature_K"] or 298.15, abs=0.3), entry["file"]
        # The areas of these two are known only from other files.
        if not entry["file"].startswith(("field/biologic", "field/palmsens")):
            assert curve.area_cm2 == entry["area_cm2"], entry["file"]


def test_every_curve_fits_and_carries_its_assumptions(files):
    for _, _, curve in each_curve(files):
        assert set(curve.notes) <= set(ivbench.fit(curve, "one-diode").warnings)


@pytest.mark.parametrize("name", ["labview_current.lvm", "labview_voltage.lvm"])
def test_a_single_channel_is_no_curve(shared_data, name):
    with pytest.raises(ivbench.IvbenchError, match="one column of numbers"):
        ivbench.read(shared_data / "field" / name)
