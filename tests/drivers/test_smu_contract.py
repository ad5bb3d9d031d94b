"""What every source-measure unit must do, on its simulator."""

from dataclasses import replace

import numpy as np
import pytest

from ivbench_drivers.errors import InstrumentError, ReplyError
from ivbench_drivers.roles import SourceSetup, Status
from ivbench_sim.spec import Wiring
from tests.drivers.simulated import FAMILIES, bench_with, connect, started

SETUP = SourceSetup("voltage", max_level=0.7, limit=0.25)
AT_OPEN_CIRCUIT = SourceSetup("current", max_level=0.2, limit=0.9)


@pytest.fixture(params=FAMILIES)
def model(request):
    return request.param


@pytest.fixture
def lit(model):
    bench, smu = started("smu", model, wiring=Wiring(lead_resistance_ohm=0.5))
    bench.set_shutter(True)
    yield bench, smu
    bench.close()


def switch_on(smu, setup=SETUP, level=0.0):
    smu.configure(setup)
    smu.set_level(level)
    smu.output_on()


def test_a_point_lies_on_the_cells_curve(lit):
    bench, smu = lit
    switch_on(smu, level=0.5)
    point = smu.read()
    smu.check_errors()
    assert point.voltage.value == pytest.approx(0.5, abs=5 * point.voltage.sigma)
    assert point.current.value == pytest.approx(-bench.true_current(0.5), abs=1e-4)
    assert point.current.range in [entry.range for entry in smu.accuracy("current")]
    assert smu.settings()["limit"] == 0.25


@pytest.mark.parametrize("nplc", [0.1, 1])
def test_the_stated_sigma_is_the_scatter(lit, nplc):
    bench, smu = lit
    switch_on(smu, replace(SETUP, nplc=nplc), 0.1)
    truth = bench.start_recording()
    points = [smu.read() for _ in range(200)]
    for quantity in ("voltage", "current"):
        true_values = [entry.true_value for entry in truth if entry.quantity == quantity]
        values, sigmas, *_ = np.array([getattr(point, quantity) for point in points]).T
        assert np.std((values - true_values) / sigmas) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("four_wire", "drop_V"), [(True, 0.0), (False, 0.05)])
def test_sourcing_current_after_voltage_senses_as_asked(lit, four_wire, drop_V):
    bench, smu = lit
    switch_on(smu)
    switch_on(smu, replace(AT_OPEN_CIRCUIT, four_wire=four_wire), -0.1)
    assert bench.true_current(smu.read().voltage.value + drop_V) == pytest.approx(0.1, abs=5e-4)


@pytest.mark.parametrize("setup", [SETUP, AT_OPEN_CIRCUIT])
def test_off_is_an_open_circuit_and_needs_no_reply(lit, setup):
    bench, smu = lit
    assert bench.cell_current_A == 0
    switch_on(smu, setup)
    bench.faults.inject("smu", "timeout", times=float("inf"))
    with pytest.raises(ReplyError):
        smu.read()
    smu.output_off()
    assert not bench.output_is_on
    assert bench.cell_current_A == 0


def test_an_output_found_on_is_switched_off_and_reported(model):
    bench = bench_with("smu", model)
    bench.set_shutter(True)
    bench.leave_output_on()
    notes = connect(bench, "smu").initialise()
    assert [note.split(": ")[1] for note in notes] == ["the output was found on, and has been switched off."]
    assert (bench.output_is_on, bench.cell_current_A) == (False, 0)


def test_compliance_is_flagged_and_the_output_stays_on(lit):
    bench, smu = lit
    switch_on(smu, replace(SETUP, limit=0.05))
    point = smu.read()
    assert point.current.status == point.voltage.status == Status.COMPLIANCE
    assert point.current.value == pytest.approx(-0.05, rel=1e-3)
    assert bench.output_is_on


def test_an_earlier_low_range_does_not_clamp_a_later_limit(lit):
    _, smu = lit
    for limit in (1e-4, 0.25, 1e-6, 0.25):
        switch_on(smu, replace(SETUP, limit=limit))
        assert -smu.read().current.value == pytest.approx(min(limit, 0.15), rel=0.01)


def test_a_high_voltage_and_a_high_current_may_follow_each_other(lit):
    _, smu = lit
    for setup in (SETUP, SourceSetup("voltage", 30, 0.01), replace(SETUP, limit=1.0)):
        smu.configure(setup)
        assert smu.settings()["limit"] == setup.limit


@pytest.mark.parametrize(("autorange", "ranges"), [(False, 1), (True, 3)])
def test_the_range_changes_only_if_asked(lit, autorange, ranges):
    bench, smu = lit
    bench.set_shutter(False)
    switch_on(smu, replace(SETUP, autorange=autorange))
    currents = [point.current for point in smu.run_list([0.05, 0.3, 0.55], 0)]
    assert len({current.range for current in currents}) == ranges
    assert all(abs(current.value) <= 1.06 * current.range for current in currents)


@pytest.mark.parametrize("count", [1, 230])
def test_a_list_runs_through_compliance_however_long_it_takes(lit, count):
    bench, smu = lit
    switch_on(smu, replace(SETUP, nplc=10))
    levels = np.linspace(0.7, 0.1, count + 1)[1:].tolist()
    points = smu.run_list(levels, delay_s=0.5)
    free = [(level, point) for level, point in zip(levels, points, strict=True) if not point.current.status]
    assert (len(free) < count) == (count > 1)
    assert [point.voltage.value for _, point in free] == pytest.approx([level for level, _ in free], abs=2e-4)
    assert points[0].time_s == 0
    assert all(np.diff([point.time_s for point in points]) > 0.69)
    assert smu.read().voltage.value == pytest.approx(0.1, abs=2e-4)
    assert bench.output_is_on


@pytest.mark.parametrize("fault", ["timeout", "late", "garbled", "error"])
def test_a_fault_anywhere_in_a_list_never_gives_the_list_before(lit, fault):
    bench, smu = lit
    failures = 0
    for after in range(22):
        switch_on(smu)
        smu.run_list([0.1, 0.2], 0)
        bench.faults.inject("smu", fault, after=after)
        try:
            assert [point.voltage.value for point in smu.run_list([0.3, 0.4], 0)] == pytest.approx([0.3, 0.4], abs=1e-3)
        except InstrumentError:
            failures += 1
        bench.faults.clear()
        smu.initialise()
    assert failures


@pytest.mark.parametrize("autorange", [False, True])
def test_no_garbled_or_late_reply_becomes_a_reading(lit, autorange):
    bench, smu = lit
    bench.set_shutter(False)
    switch_on(smu, replace(SETUP, autorange=autorange), 0.3)
    expected, good = smu.read().current.range, 0
    truth = bench.start_recording()
    bench.faults.at_random(0.3, ["garbled", "late", "timeout"])
    for _ in range(300):
        try:
            current = smu.read().current
        except ReplyError:
            continue
        good += 1
        latest = next(entry for entry in reversed(truth) if entry.quantity == "current")
        assert (current.value, current.range) == pytest.approx((latest.value, expected), rel=1e-6)
    assert 50 < good < 280


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limit": 5.0}, "current limit must be from 0 to"),
        ({"limit": float("nan")}, "must be above 0"),
        ({"max_level": 500.0}, "voltage must be from 0 to"),
        ({"max_level": 30.0, "limit": 1.02}, "cannot give|must be from"),
        ({"nplc": 1000}, "NPLC must be"),
    ],
)
def test_an_impossible_setup_is_refused_with_the_output_off(lit, change, message):
    bench, smu = lit
    switch_on(smu)
    with pytest.raises(InstrumentError, match=message):
        smu.configure(replace(SETUP, **change))
    with pytest.raises(InstrumentError, match="not set up"):
        smu.output_on()
    assert not bench.output_is_on


def test_nothing_is_clipped_and_reading_never_switches_on(lit):
    bench, smu = lit
    smu.configure(SETUP)
    for level in (3.0, float("nan")):
        with pytest.raises(InstrumentError, match="outside"):
            smu.set_level(level)
    with pytest.raises(InstrumentError, match="output off"):
        smu.read()
    assert not bench.output_is_on
