import json

import numpy as np
import pytest

from ivbench.analysis.tracking import PowerTracker, stabilised_power
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError
from tests.fitting.cells import DEFECTIVE, GOOD, true_current, true_metrics

GRID = np.linspace(-0.1, 0.8, 9001)


def track(diode, start, noise, points=300, drift=0.0, limits=(0.0, 0.7), seed=0):
    """The record, and the true power at each point as a share of the best. `drift` shrinks the voltage axis."""
    rng, table, best = np.random.default_rng(seed), true_current(diode, GRID), true_metrics(diode)["Pmp_W"]
    tracker, rows = PowerTracker(start, *limits, 0.005), []
    for scale in np.linspace(1, 1 - drift, points):
        volts = tracker.voltage
        amperes = np.interp(volts / scale, GRID, table)
        rows.append((volts, amperes * (1 + noise * rng.normal()), volts * amperes / scale / best))
        tracker.update(*rows[-1][:2])
    volts, amperes, share = np.array(rows).T
    return Curve(volts, amperes, time_s=0.2 * np.arange(points), area_cm2=4.0, irradiance_W_m2=1000.0), share


@pytest.mark.parametrize("diode", [GOOD, DEFECTIVE])
@pytest.mark.parametrize("start", [0.0, 0.35, 0.46, 0.68])
@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_tracking_settles_within_two_per_mille(diode, start, noise):
    record, share = track(diode, start, noise)
    found = stabilised_power(record)
    assert share[200:].mean() > 0.999
    assert found.power_W.value == pytest.approx(true_metrics(diode)["Pmp_W"], rel=0.002)
    assert found.efficiency.value == pytest.approx(found.power_W.value / 0.4)
    assert found.settled


def test_flicker_does_not_lead_the_tracker_astray():
    assert np.mean([track(GOOD, 0.44, 0.01, seed=seed)[1][200:] for seed in range(8)]) > 0.998


def test_a_drifting_cell_is_followed_and_reported():
    record, share = track(GOOD, 0.46, 0.001, drift=0.06)
    found = stabilised_power(record)
    assert share[100:].mean() > 0.999
    assert not found.settled
    assert found.drift == pytest.approx(-0.063, abs=0.004)
    assert json.loads(json.dumps(found.to_dict()))["settled"] is False


def test_the_limits_hold_when_the_maximum_lies_outside():
    record, _ = track(GOOD, 0.9, 0.001, limits=(0.1, 0.3))
    assert record.voltage.min() >= 0.1
    assert 0.299 < record.voltage.max() <= 0.3


def test_a_lost_reading_is_asked_for_again():
    tracker = PowerTracker(0.4, 0.0, 0.6, 0.005)
    before = tracker.voltage
    tracker.update(before, float("nan"))
    assert tracker.voltage == before


def test_the_uncertainty_of_the_power_is_true():
    rng, time = np.random.default_rng(1), np.arange(150.0)
    found = [stabilised_power(Curve([0.5] * 150, 1 + 0.01 * rng.normal(size=150), time_s=time)) for _ in range(200)]
    assert 0.8 < np.std([(f.power_W.value - 0.5) / f.power_W.sigma for f in found]) < 1.15


def test_bad_input_is_named():
    with pytest.raises(UsageError, match="positive step"):
        PowerTracker(0.4, 0.0, 0.6, 0.0)
    with pytest.raises(DataError, match="time_s"):
        stabilised_power(Curve([0.4] * 9, [0.1] * 9))
    with pytest.raises(DataError, match="2 usable points"):
        stabilised_power(Curve([0.4] * 2, [0.1] * 2, time_s=[0, 1]))
