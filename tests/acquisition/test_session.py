"""Events, the operator's controls, and resuming."""

import threading

import pytest

from ivbench.acquisition import events
from ivbench.acquisition.bench.check import check_bench
from ivbench.acquisition.bench.locks import instruments_locked
from ivbench.acquisition.session import Session
from ivbench.errors import IvbenchError, UsageError
from ivbench.files.sweep_file import read_points
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare

TWO_STEPS = {"plan__temperatures_C": [25.0, 30.0]}


def states(run):
    return list(run.folder.manifest["sweeps"].values())


def test_a_point_is_on_disk_before_anyone_hears_of_it(tmp_path):
    on_disk = []
    run = prepare(tmp_path, make_config())
    run.at(events.PointMeasured, 7, lambda: on_disk.extend(read_points(run.folder.sweeps[0].path, complete=False))).go()
    shown = [event.point for event in run.of(events.PointMeasured)][:7]
    assert [vars(point) for point in on_disk] == [pytest.approx(vars(point), rel=1e-4) for point in shown]


def test_listeners_that_hang_or_fail_do_not_hold_the_run_up(tmp_path):
    finished = threading.Event()

    def release(event):
        if isinstance(event, events.RunFinished):
            finished.set()

    run = measure(tmp_path, make_config(), listeners=[lambda _: finished.wait(), lambda _: 1 / 0, release])
    assert isinstance(run.heard[-1], events.RunFinished)
    assert "A listener failed" in (run.session.out / "run.log").read_text(encoding="utf-8")


def test_the_live_fit_says_too_few_points_and_then_follows_the_sweep(tmp_path):
    fitted = threading.Event()
    run = prepare(
        tmp_path, make_config(), listeners=[lambda event: isinstance(event, events.FitUpdated) and fitted.set()]
    )
    run.at(events.PointMeasured, 2, lambda: fitted.wait(20))
    run.at(events.PointMeasured, 27, lambda: fitted.clear() or fitted.wait(20)).go()
    first, *_, last = updates = run.of(events.FitUpdated)
    assert first.result is None
    assert "too few points" in first.message.lower()
    assert last.step.fit.n_used == 30
    assert any(update.result and update.result.n_used < 30 for update in updates)


def test_a_pause_switches_off_and_the_sweep_then_goes_on(tmp_path):
    run, during = prepare(tmp_path, make_config()), []
    run.at(events.PointMeasured, 10, run.session.pause)
    run.at(events.Paused, 1, lambda: (during.append(run.is_safe()), run.session.resume())).go()
    assert during == [True]
    assert (states(run), len(run.folder.curves()[0])) == (["complete"], 30)
    assert run.folder.curves()[0].current[10] > 0.1


def test_a_skipped_step_stays_skipped_when_the_run_is_resumed(tmp_path):
    config = make_config(LIGHT, DARK, **TWO_STEPS)
    run = prepare(tmp_path, config)
    run.at(events.PointMeasured, 10, run.session.skip_step).at(events.PointMeasured, 50, run.session.stop).go()
    resumed = measure(tmp_path, config, resume=True)
    assert states(resumed) == ["partial", "complete", "partial", "complete"]
    assert [curve.label for curve in resumed.folder.curves()] == ["light, 30 °C", "dark, 30 °C"]


def test_an_attended_run_waits_for_each_prompt(tmp_path):
    def answer(event):
        if isinstance(event, events.PromptRequested):
            run.session.confirm()

    run = prepare(tmp_path, make_config(LIGHT, DARK, bench__shutter={}), attended=True, listeners=[answer])
    assert run.go().outcome.state == "complete"
    assert [event.text.split()[0] for event in run.of(events.PromptRequested)] == ["Open", "Close"]


@pytest.mark.parametrize(
    ("choice", "state", "sweeps"), [("stop", "failed", 0), ("skip", "complete", 1), ("measure", "complete", 2)]
)
def test_a_step_that_does_not_settle(tmp_path, choice, state, sweeps):
    settle = {"hold_s": 1.0, "drift_K_min": 5.0, "timeout_s": 8.0, "on_timeout": choice}
    run = prepare(tmp_path, make_config(plan__settle=settle, plan__temperatures_C=[70.0, 70.0])).go()
    assert (run.outcome.state, len(run.folder.sweeps)) == (state, sweeps)
    assert "did not settle at 70 °C" in run.notices


def test_a_sweep_starts_only_within_the_band(tmp_path):
    run = measure(tmp_path, make_config(DARK, plan__temperatures_C=[60.0], simulation__stage_time_constant_s=30.0))
    assert run.folder.curves()[0].temperature_K[0] == pytest.approx(333.15, abs=0.22)


def test_a_lost_connection_is_made_again_and_the_sweep_repeated(tmp_path):
    run = prepare(tmp_path, make_config())
    run.at(events.PointMeasured, 10, lambda: run.bench.faults.inject("smu", "disconnect", duration_s=3.0)).go()
    assert (run.outcome.state, states(run)) == ("complete", ["partial", "complete"])


def test_a_late_reply_costs_no_point_and_is_not_taken_for_the_next(tmp_path):
    run = prepare(tmp_path, make_config(LIGHT | {"spacing": "voltage"}))
    run.at(events.PointMeasured, 10, lambda: run.bench.faults.inject("smu", "late", matching="READ")).go()
    (curve,) = run.folder.curves()
    assert curve.voltage == pytest.approx([curve.voltage[-1] * k / 29 for k in range(30)], abs=1e-3)
    assert "Trying again" in run.notices


def test_resuming_keeps_what_was_measured_and_tolerates_a_torn_line(tmp_path):
    config = make_config(LIGHT, DARK, **TWO_STEPS)
    run = prepare(tmp_path, config)
    run.at(events.PointMeasured, 40, run.session.stop).go()
    with run.folder.sweeps[-1].path.open("ab") as file:
        file.write(b"12.5,0.31\0\0\0")
    before = {sweep.path: sweep.path.read_bytes() for sweep in run.folder.sweeps}
    resumed = measure(tmp_path, config, resume=True)
    assert states(resumed) == ["complete", "partial", "complete", "complete", "complete"]
    assert all(path.read_bytes() == content for path, content in before.items())
    times = [time for sweep in resumed.folder.sweeps for time in resumed.folder.curve(sweep).time_s]
    assert (len(times), times) == (130, sorted(times))
    assert len((resumed.session.out / "parameters.csv").read_text(encoding="utf-8").splitlines()) == 5


def test_an_existing_run_is_never_overwritten(tmp_path):
    measure(tmp_path, make_config())
    with pytest.raises(UsageError, match="--resume"):
        measure(tmp_path, make_config())


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (make_config(LIGHT | {"points": 31}), r"plan.sweeps\[1\].points: was 30, and is now 31"),
        (make_config(sample__name="other"), "sample.name: was 'cell', and is now 'other'"),
        (make_config(LIGHT, DARK), "there were 1, and now there are 2"),
    ],
)
def test_resuming_with_another_plan_or_sample_names_the_difference(tmp_path, changed, words):
    measure(tmp_path, make_config())
    with pytest.raises(UsageError, match=words):
        measure(tmp_path, changed, resume=True)


def test_two_runs_cannot_share_a_folder(tmp_path):
    refusals = []

    def intrude():
        assert run.folder.state == "running"
        with pytest.raises(IvbenchError, match="Another run is using") as refusal:
            measure(tmp_path, make_config(), resume=True)
        refusals.append(refusal)

    run = prepare(tmp_path, make_config()).at(events.PointMeasured, 1, intrude)
    assert (run.go().outcome.state, len(refusals)) == ("complete", 1)


def test_two_runs_cannot_share_an_instrument_however_its_address_is_spelt(tmp_path):
    config = make_config(bench__temperature=None)
    session = Session(config, tmp_path / "run", resources={"smu": "tcpip::localhost::1::socket"})
    with (
        instruments_locked({"smu": "TCPIP0::127.0.0.1::1::SOCKET"}),
        pytest.raises(IvbenchError, match="using the smu"),
    ):
        session.run()
    assert not session.out.exists()


def test_a_check_identifies_every_instrument_and_switches_nothing_on():
    exchanges = []
    found = check_bench(make_config(bench__dvm={}), simulate=True, trace=lambda *exchange: exchanges.append(exchange))
    assert [(one.role, one.error) for one in found] == [("smu", ""), ("dvm", ""), ("temperature", "")]
    assert "34401A" in found[1].identity
    assert ("smu", ">", ":OUTP OFF") in exchanges
    assert not any("OUTP ON" in text for *_, text in exchanges)
