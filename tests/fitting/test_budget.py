import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from ivbench import Curve, fit
from ivbench.analysis.pipeline import tracking_record
from ivbench.curve import Systematic
from ivbench.fitting.key_points.budget import Sensitivities
from ivbench.fitting.key_points.plausibility import curve_figures
from ivbench.output.exports.run import _track
from ivbench.physics.diode import Diode, current
from ivbench.physics.laws import diode_at
from ivbench.physics.materials import Slopes
from ivbench.present import fits
from ivbench.present.budget import budget_blocks
from ivbench.present.scans import stabilised_verdict
from ivbench.provenance import Traceability

CELL, SLOPES, ROOM_K = Diode(0.15, 4e-11, 1.0, 4e-7, 2.0, 0.1, 1000.0), Slopes(I_L=8e-5, R_s=1e-3), 298.15
NAMES = ("Isc_A", "Voc_V", "FF", "Pmp_W", "efficiency")
STATED = Traceability(0.005, 0.005, 0.01 / 3**0.5, 0.002, 0.003, 0.005)


def measured(diode=CELL, top_V=0.58, noise=1e-6, **about):
    volts = np.linspace(-0.02 * top_V, top_V, 120)
    amperes = current(diode, volts, ROOM_K) + np.random.default_rng(1).normal(0, noise, len(volts))
    about = {"area_cm2": 4.0, "irradiance_W_m2": 1000.0, "slopes": SLOPES} | about
    return Curve(volts, amperes, ROOM_K, 0.0, noise, 0.0, **about)


@pytest.fixture(scope="module")
def example():
    curve = measured(traceability=STATED)
    errors = [
        Systematic("thermometer", temperature=0.5),
        Systematic("current gain", current=0.0005 * curve.current),
        Systematic("voltage gain", voltage=0.0002 * curve.voltage),
    ]
    return fit(curve.replace(systematics=errors), "two-diode")


def test_the_sensitivities_are_the_models(example):
    found = Sensitivities(example.curve, example.metrics, example.diode)
    light, kelvin = ([shift.of_figures()[name] for name in NAMES[:4]] for shift in (found.light, found.kelvin))
    assert light == pytest.approx([1.0, 0.0496, -0.0049, 1.0447], abs=2e-4)
    assert [100 * one for one in kelvin] == pytest.approx([0.0532, -0.4243, -0.1722, -0.5433], abs=5e-4)


def test_the_worked_example(example):
    expanded = [200 * example.metrics[name].sigma_total / example.metrics[name].value for name in NAMES]
    assert expanded == pytest.approx([1.87, 0.44, 0.62, 2.12, 2.34], abs=0.006)
    assert example.metrics["FF"].terms["current"] < 1e-7 > example.metrics["FF"].terms["voltage"]
    assert fits.metric_values(example.metrics, False)["efficiency"].cell == "16.28 ± 0.19 %"
    table, quotation = budget_blocks(example.metrics)
    assert table.rows[-1] == ["Expanded, U = 2u", "1.87", "2.12", "0.44", "0.62", "2.12", "2.34"]
    assert "16.28 ± 0.38 % (k = 2)" in quotation.text


def test_a_monte_carlo_run_agrees(example):
    """Whole cells are solved afresh. Each input's draws are made orthogonal, so that few of them suffice."""
    count, rng = 300, np.random.default_rng(2)
    draws = rng.normal(size=(count, 9))
    draws[:, 2] = rng.uniform(-1, 1, count)
    draws = np.linalg.qr(draws - draws.mean(axis=0))[0] * count**0.5
    found = []
    for *of_light, contacts, area, kelvin, amperes, volts in draws * [*STATED, 0.5, 0.0005, 0.0002]:
        warm = diode_at(CELL, ROOM_K, ROOM_K + kelvin, slopes=SLOPES)
        cell = Diode.from_vector((warm.I_L * np.prod(1 + np.array(of_light)), *warm.vector[1:]))

        def read(voltage, cell=cell, kelvin=kelvin, amperes=amperes, volts=volts):
            return float(current(cell, voltage / (1 + volts), ROOM_K + kelvin)) * (1 + amperes)

        isc, voc = read(0.0), brentq(read, 0.5, 0.6, xtol=1e-8)
        power = -minimize_scalar(lambda v, read=read: -v * read(v), bounds=(0.42, 0.52)).fun * (1 + contacts)
        found.append([isc, voc, power / isc / voc, power, power / 0.4 / (1 + area)])
    assert np.std(found, axis=0) == pytest.approx([example.metrics[name].sigma_total for name in NAMES], rel=0.01)


def test_with_no_fit_the_budget_is_nearly_the_same(example):
    rough = curve_figures(example.curve)
    for name in NAMES:
        assert rough[name].sigma_total == pytest.approx(example.metrics[name].sigma_total, rel=0.2)


def test_a_wide_gap_cell_is_not_taken_to_be_indifferent_to_temperature():
    errors = [Systematic("thermometer", temperature=1.0)]
    curve = measured(Diode(0.09, 1e-14, 1.5, R_s=0.5), 1.2, systematics=errors, slopes=None)
    assert 1e-3 < fit(curve, "one-diode").metrics["Voc_V"].terms["temperature"] < 3e-3


def test_an_uncalibrated_light_gives_few_digits_and_no_total():
    result = fit(measured(), "two-diode")
    assert fits.metric_values(result.metrics, False)["efficiency"].cell == "16.28 % (not calibrated)"
    record = result.to_dict(intervals=False)["metrics"]["efficiency"]
    assert (record["sigma_systematic"], record["sigma_total"], record["status"]) == (None, None, "not-calibrated")


@pytest.mark.parametrize(
    ("curve", "code"),
    [
        (measured(area_cm2=0.29), "figure.impossible_efficiency"),
        (measured(area_cm2=1.6), "figure.impossible_efficiency"),
        (measured(Diode(0.15, 4e-11, R_s=3.0), area_cm2=1.6), "figure.impossible_current"),
        (measured(Diode(0.15, 4e-11, R_s=0.1, R_sh=0.2), 0.04), "cell.shorted"),
        (measured(Diode(0.15, 1e-39, 0.25), 0.57), "figure.impossible_ff"),
    ],
)
def test_an_impossible_result_is_a_problem_and_never_green(curve, code):
    result = fit(curve, "one-diode")
    assert code in [one.code for one in result.findings if one.severity == "problem"]
    assert fits.verdict(result).tone == "bad"


@pytest.mark.parametrize(
    "curve",
    [
        measured(area_cm2=2.4),
        measured(Diode(6e-4, 1e-18, 1.2), 1.06, 1e-9, irradiance_W_m2=3.0),
        measured(Diode(0.08, 1e-17, 2.1), 2.0, area_cm2=3.9),
    ],
    ids=["a record silicon cell", "a perovskite indoors", "a tandem"],
)
def test_a_good_cell_is_not_impossible(curve):
    assert curve_figures(curve)["efficiency"].value > 0.26
    assert {one.status for one in curve_figures(curve).values()} == {"ok", "not-calibrated"}


def test_a_tracked_efficiency_has_a_budget_and_can_be_impossible():
    amperes = 0.14 + np.random.default_rng(1).normal(0, 1e-6, 30)
    about = {"kind": "light", "time_s": np.arange(30.0), "irradiance_W_m2": 1000.0, "traceability": STATED}
    track = Curve(np.full(30, 0.47), amperes, area_cm2=4.0, **about)
    efficiency = tracking_record(track).result.efficiency
    assert efficiency.sigma_total / efficiency.value == pytest.approx(0.0114, rel=0.05)
    wrong = tracking_record(track.replace(area_cm2=0.29))
    assert (wrong.findings[0].severity, stabilised_verdict(wrong.result).tone) == ("problem", "bad")
    assert (_track(wrong)["status"], _track(wrong)["remark"]) == ("impossible", wrong.findings[0].message)
