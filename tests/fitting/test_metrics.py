import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ivbench.curve import Curve
from ivbench.files.importer import read
from ivbench.fitting.key_points.metrics import METRICS, curve_metrics
from tests.fitting.cells import DARK, DEFECTIVE, GOOD, ROOM_K, open_circuit, sweep, true_metrics

TRUTH = true_metrics(GOOD)


def monitored(rng):
    lamp = 1 + 0.01 * rng.normal(size=100)
    return sweep(GOOD, rng, 100, 1e-5, 2e-5, lamp=lamp, light=lamp + 2e-4 * rng.normal(size=100), s_light=2e-4)


def slow_thermometer(rng):
    reading = np.arange(100) // 25
    errors = 0.5 * rng.normal(size=4)
    kelvin = ROOM_K + errors[reading]
    return sweep(GOOD, rng, 100, 1e-5, 2e-5, s_temperature=0.5, temperature_reading=reading).replace(
        temperature_K=kelvin - kelvin.mean() + ROOM_K
    )


def scores(make, draws=100):
    rng = np.random.default_rng(1)
    found = [curve_metrics(make(rng)) for _ in range(draws)]
    return {name: np.array([(m[name].value - x) / m[name].sigma for m in found]) for name, x in TRUTH.items()}


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: sweep(GOOD, rng),
        lambda rng: sweep(GOOD, rng, stated=False),
        lambda rng: sweep(GOOD, rng, 100, 2e-6, 1e-5),
        lambda rng: sweep(GOOD, rng, 100, 1e-5, 2e-5, 0.5),
        lambda rng: sweep(GOOD, rng, 22),
        monitored,
    ],
    ids=["stated", "unstated", "precise", "temperature", "coarse", "monitored"],
)
def test_errors_are_as_large_as_the_uncertainties_say(make):
    for name, z in scores(make).items():
        assert abs(z.mean()) < 0.5, name
        assert 0.7 < z.std() < 1.35, name


def test_a_shared_thermometer_error_does_not_average_away():
    assert 0.7 < scores(slow_thermometer)["Voc_V"].std() < 1.3


def test_the_monitor_takes_out_flicker():
    curve = monitored(np.random.default_rng(0))
    blind = curve.replace(light=None, s_light=0.01)
    assert curve_metrics(curve)["Pmp_W"].sigma < curve_metrics(blind)["Pmp_W"].sigma / 10


def spiked(curve, index, factor):
    amperes = curve.current.copy()
    amperes[index] *= factor
    return curve.replace(current=amperes)


@pytest.mark.parametrize("points", [24, 100])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda c: Curve(c.voltage[::-1], c.current[::-1]),
        lambda c: Curve(np.repeat(c.voltage, 3), np.repeat(c.current, 3)),
        lambda c: Curve(np.r_[c.voltage, c.voltage[::-1]], np.r_[c.current, c.current[::-1] - 1e-4]),
        lambda c: Curve(c.voltage[1:], c.current[1:]),
        lambda c: Curve(np.r_[c.voltage, 0.6, 0.62, 0.64], np.r_[c.current, [c.current[-1]] * 3]),
        lambda c: spiked(c, 0, 1.3),
        lambda c: spiked(c, 0, 0.0),
        lambda c: spiked(c, 1, 0.7),
        lambda c: spiked(c, int(0.8 * len(c)), 1.3),
        lambda c: spiked(c, int(0.8 * len(c)), 0.0),
        lambda c: spiked(c, 5, np.nan),
    ],
)
def test_untidy_curves_give_the_same_figures(spoil, points):
    metrics = curve_metrics(spoil(sweep(GOOD, np.random.default_rng(2), points, stated=False)))
    for name in ("Isc_A", "Voc_V", "Pmp_W"):
        assert metrics[name].value == pytest.approx(TRUTH[name], rel=4e-3), name


def test_an_s_shaped_curve():
    def amperes(volts):
        return 0.02 / (1 + np.exp((volts - 0.5) / 0.05)) - 1e-4 * np.expm1((volts - 0.5) / 0.1) - 1e-4

    fine, volts = np.linspace(0, 1, 100_001), np.linspace(0, 1, 51)
    metrics = curve_metrics(Curve(volts, amperes(volts) + 1e-5 * np.random.default_rng(0).normal(size=51)))
    assert metrics["Voc_V"].value == pytest.approx(np.interp(0, -amperes(fine), fine), rel=2e-3)
    assert metrics["Pmp_W"].value == pytest.approx((fine * amperes(fine)).max(), rel=2e-3)


@pytest.mark.parametrize(
    ("low", "high", "reached"),
    [
        (0, 0.6, {"Isc_A"}),
        (0, 0.93, {"Isc_A", "Pmp_W", "Vmp_V", "Imp_A"}),
        (0.4, 1.02, {"Voc_V", "Pmp_W", "Vmp_V", "Imp_A"}),
        (0.9, 1.02, {"Voc_V"}),
        (0.02, 0.998, set(TRUTH)),
    ],
)
def test_only_what_the_curve_reaches_is_reported(low, high, reached):
    truth = true_metrics(DEFECTIVE)
    volts = np.linspace(low, high, 60) * open_circuit(DEFECTIVE)
    metrics = curve_metrics(sweep(DEFECTIVE, np.random.default_rng(3), volts))
    assert {name for name, metric in metrics.items() if metric} == reached
    for name in reached:
        assert abs(metrics[name].value - truth[name]) < 4 * metrics[name].sigma


def test_densities_and_efficiency():
    curve = sweep(GOOD, np.random.default_rng(4), area_cm2=4.0, irradiance_W_m2=1000.0)
    density = curve.replace(current=curve.current / 4, s_current=2.5e-5, area_cm2=None, per_area=True)
    for metrics in map(curve_metrics, (curve, density)):
        assert metrics["Jsc_mA_cm2"].value == pytest.approx(37.5, rel=2e-3)
        assert metrics["efficiency"].value == pytest.approx(TRUTH["Pmp_W"] / 0.4, rel=2e-3)
    assert curve_metrics(curve.replace(irradiance_W_m2=None))["efficiency"] is None
    unsteady = curve_metrics(curve.replace(s_light_sweep=0.01))["efficiency"]
    assert unsteady.sigma == pytest.approx(0.01 * unsteady.value, rel=0.01)


def test_a_dark_curve_has_no_metrics():
    assert curve_metrics(sweep(DARK, np.random.default_rng(5))) == dict.fromkeys(METRICS)


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(-3, 12), st.integers(-5, 5)), max_size=30), st.sampled_from([None, 0.0, 0.01]))
def test_any_points_give_finite_figures_or_none(points, sigma):
    volts, amperes = np.array(points, dtype=float).reshape(-1, 2).T / 10
    for metric in curve_metrics(Curve(volts, amperes, s_current=sigma, s_voltage=sigma, kind="light")).values():
        assert metric is None or np.isfinite(metric).all()


def test_real_curves_agree_with_plain_interpolation(shared_data):
    expected = json.loads((shared_data / "expected.json").read_text(encoding="utf-8"))
    for entry in expected["benchmarks"] + expected["field"]:
        wanted = [curve for curve in entry["curves"] if curve["kind"] == "light"]
        if not wanted or entry["file"].endswith(".lvm"):
            continue
        curves = [curve for curve in read(shared_data / entry["file"]) if curve.kind == "light"]
        for curve, plain in zip(curves, wanted, strict=True):
            found = curve_metrics(curve)
            scale = 1.0 if "isc_A" in plain else 1e3 / (1.0 if curve.per_area else curve.area_cm2)
            names = ["isc_A", "voc_V", "pmp_W"] if "isc_A" in plain else ["jsc_mA_cm2", "voc_V", "pmp_mW_cm2"]
            for ours, theirs, factor in zip(["Isc_A", "Voc_V", "Pmp_W"], names, [scale, 1, scale], strict=True):
                value = found[ours] and found[ours].value * factor
                wanted_value = plain[theirs] and pytest.approx(plain[theirs], rel=0.01)
                assert value == wanted_value, (
                    entry["file"],
                    curve.label,
                    ours,
                )
