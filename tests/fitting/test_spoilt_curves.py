"""Spikes, steps, gaps, rounding, and whatever else a bench does to a curve."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.disturbed_cells import CELLS, Disturbance, sweep
from ivbench import Curve, IvbenchError, fit, read
from ivbench.analysis.sweep import fit_sweep, fit_sweeps
from ivbench.fitting.key_points.metrics import curve_metrics
from ivbench.names import METHODS, MODELS
from ivbench.present.charts.curves import each_sweep

FILES = Path(__file__).parents[1] / "files" / "curves"


def clean(kind="light", stated=True, points=100, seed=1):
    return sweep(np.random.default_rng(seed), "one-diode", kind, Disturbance(), stated, points)


def spiked(curve, places, share=0.03):
    size = np.abs(curve.current) if curve.kind == "dark" else 0.15
    return curve.replace(current=curve.current + share * size * np.isin(np.arange(len(curve)), places))


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("places", [(0,), (30, 31), (12, 55, 93), (99,)])
@pytest.mark.parametrize(("kind", "stated"), [("light", True), ("light", False), ("dark", True)])
def test_spikes_are_set_aside_and_listed(places, kind, stated):
    places = tuple(max(place, 8) for place in places) if kind == "dark" else places
    curve = spiked(clean(kind, stated), places, 0.3 if kind == "dark" else 0.06)
    before = curve.current.copy()
    result = fit(curve, "one-diode")
    assert result.outliers == places == tuple(np.flatnonzero(~result.used)) == tuple(result.to_dict(False)["outliers"])
    assert abs(result.diode.R_s - CELLS["one-diode"]["R_s"]) < 3 * result.parameters["R_s"].sigma < 0.01
    assert "points.set_aside" in codes(result) and "points.left_out" not in codes(result)
    assert np.array_equal(curve.current, before) and not result.curve.flags.any()


@pytest.mark.parametrize("choice", [{"keep_outliers": True}, {"method": "least-squares"}, {"method": "odr"}])
def test_spikes_stay_on_request_and_with_other_methods(choice):
    result = fit(spiked(clean(), [30]), "one-diode", **choice)
    assert (result.outliers, result.n_used) == ((), 100) and "points.outlying" in codes(result)


def test_no_more_than_four_points_in_a_hundred_are_set_aside():
    assert len(fit(spiked(clean(), range(5, 80, 10)), "one-diode").outliers) == 4


def test_a_stretch_that_the_model_misses_is_no_spike():
    curve = clean()
    assert not fit(curve.replace(current=np.maximum(curve.current, 0.02 * np.tanh(curve.current / 0.02)))).outliers


def test_a_report_marks_a_spike_in_the_curve_and_in_the_residuals():
    curve = spiked(clean(), [30])
    (chart,) = each_sweep({1: fit_sweep(curve, "one-diode")})
    for plot in (chart.plots[0], chart.plots[0].strip):
        assert [list(one.x) for one in plot.marks if getattr(one, "marker", "") == "diamond"] == [[curve.voltage[30]]]


def test_coarse_rounding_sets_a_floor_under_the_noise():
    (curve,) = read(FILES / "coarsely_rounded.csv")
    for scaled, factor in ((curve, 1.0), (curve.replace(current=curve.current * 0.37), 0.37)):
        result = fit(scaled, "one-diode")
        assert result.noise.current >= 0.999 * factor * 1e-3 / 12**0.5
        for name, true in {"I_L": 0.06 * factor, "n_1": 1.2, "R_s": 0.25 / factor}.items():
            assert result.intervals()[name][0] <= true <= result.intervals()[name][1]


def test_a_light_that_fails_gives_no_fill_factor():
    (curve,) = read(FILES / "light_fails.csv", s_current=3e-6, s_voltage=6e-5, area_cm2=2, irradiance_W_m2=1000)
    result = fit(curve, "one-diode")
    assert result.metrics["Pmp_W"].value == pytest.approx(0.0259, rel=0.01)
    assert result.metrics["FF"] is result.metrics["Voc_V"] is None and "figure.step" in codes(result)


def test_a_sparse_knee_gives_no_less_than_the_measured_power():
    (curve,) = read(FILES / "sparse_knee_pmp.csv")
    result = fit_sweep(curve)
    assert (curve.voltage * curve.current).max() <= result.metrics["Pmp_W"].value < 0.07
    assert result.metrics["Voc_V"].value == pytest.approx(4.621, rel=0.005) and "figure.rough_maximum" in codes(result)


def test_a_point_at_zero_current_gives_voc(shared_data):
    voc = curve_metrics(read(shared_data / "light" / "topcon_light_1000.csv")[0])["Voc_V"]
    assert voc.value == pytest.approx(0.700969, abs=1e-5) and voc.sigma < 1e-4


def test_a_lost_contact_does_not_cost_the_curve_beside_it():
    good, lost = fit_sweeps(read(FILES / "crash_contact_lost.csv"), "auto", "chi2", None, None)
    assert good.metrics["Voc_V"].value == pytest.approx(1.0384, rel=1e-3)
    assert lost.status != "ok" and any(finding.severity == "problem" for finding in lost.findings)


SPOILS = {
    "light fails": lambda v, i, k, rng: (v, i - 0.15 * (np.arange(len(v)) >= k)),
    "contact lost": lambda v, i, k, rng: (v, np.where(np.arange(len(v)) < k, i, rng.normal(0, 1e-7, len(v)))),
    "stuck": lambda v, i, k, rng: (v, np.where(np.arange(len(v)) < k, i, i[k])),
    "overflow": lambda v, i, k, rng: (v, np.where(np.arange(len(v)) == k, rng.choice([9.9e37, 1e9, -50, np.nan]), i)),
    "wild voltage": lambda v, i, k, rng: (np.where(np.arange(len(v)) == k, rng.choice([1e6, -30, 0]), v), i),
    "cut short": lambda v, i, k, rng: (v[: k + 1], i[: k + 1]),
    "gap": lambda v, i, k, rng: (np.delete(v, slice(k, k + 15)), np.delete(i, slice(k, k + 15))),
    "rounded": lambda v, i, k, rng: (v.round(1 + k % 2), i.round(1 + k % 3)),
    "shuffled": lambda v, i, k, rng: (v[order := rng.permutation(len(v))], i[order]),
    "noisy": lambda v, i, k, rng: (v, i + rng.normal(0, 0.003 * k, len(v))),
    "rescaled": lambda v, i, k, rng: (v * 10.0 ** (k % 3 - 1), i * 10.0 ** (k % 20 - 14)),
    "there and back": lambda v, i, k, rng: (np.r_[v, v[::-1]], np.r_[i, 0.8 * i[::-1]]),
}


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.sampled_from(list(SPOILS)), st.integers(0, 39)), min_size=1, max_size=3),
    st.sampled_from(["light", "light", "dark"]),
    st.booleans(),
    st.sampled_from(MODELS[:4]),
    st.sampled_from(["chi2"] * 8 + list(METHODS)),
)
def test_a_spoilt_curve_gives_a_possible_result_or_a_clear_error(spoils, kind, stated, model, method):
    curve, rng = clean(kind, points=40), np.random.default_rng(0)
    volts, amperes = curve.voltage, curve.current
    for name, place in spoils:
        volts, amperes = SPOILS[name](volts, amperes, place % len(volts), rng) if len(volts) else (volts, amperes)
    try:
        result = fit_sweep(Curve(volts, amperes, 298.15, *(1e-4, 3e-5)[: 2 * stated]), model, method)
    except IvbenchError:
        return
    json.dumps(result.to_dict(), allow_nan=False)
    fill, power = result.metrics["FF"], result.metrics["Pmp_W"]
    assert fill is None or 0 < fill.value <= 1
    assert power is None or 0 < power.value <= 1.2 * np.nanmax(volts) * np.nanmax(amperes)
    if result.fit and not result.fit.describes_data:
        assert all(one.status != "ok" for one in result.fit.parameters.values())
