"""Faults that must not cost a run, and plans that must not start."""

import pathlib

import pytest

from ivbench.acquisition import events
from ivbench.acquisition.bench.check import check_bench
from ivbench.acquisition.session import Session
from ivbench.analysis.pipeline import analyse_run
from ivbench.config import InvalidConfig
from ivbench.output.reports import report
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare

SOURCING_CURRENT = LIGHT | {"source": "current"}


@pytest.mark.parametrize("fault", [ValueError, SystemExit])
def test_a_trace_that_raises_keeps_no_command_from_the_bench(tmp_path, fault):
    broken = []

    def trace(*_):
        if broken:
            raise fault

    run = prepare(tmp_path, make_config(), trace=trace).at(events.PointMeasured, 5, lambda: broken.append(True))
    if fault is SystemExit:
        with pytest.raises(SystemExit):
            run.go()
    else:
        assert run.go().outcome.state == "complete"
        assert run.notices.count("The trace failed") == 1
    assert run.is_safe()
    assert not run.bench.control_is_on


def test_a_run_waits_for_a_program_that_holds_its_manifest(tmp_path, monkeypatch):
    replace, held_s = pathlib.Path.replace, [0.0]

    def held(source, target):
        if target.name == "run.json" and held_s[0] > 0:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(pathlib.Path, "replace", held)
    monkeypatch.setattr("ivbench.storage.time.sleep", lambda seconds: held_s.insert(0, held_s[0] - seconds))
    run = prepare(tmp_path, make_config()).at(events.PointMeasured, 30, lambda: held_s.insert(0, 5.0)).go()
    assert (run.outcome.state, len(run.folder.curves())) == ("complete", 1)
    assert len(held_s) > 10


def test_a_resume_takes_a_raised_limit_and_keeps_who_and_what_came_first(tmp_path):
    cell = {"simulation__cell__I_L": 0.15}
    first = prepare(
        tmp_path, make_config(DARK, LIGHT, operator="first", sample__limits__max_current_A=0.1, **cell)
    ).go()
    assert "Raise max_current_A" in first.outcome.message
    began = first.folder.manifest
    run = prepare(tmp_path, make_config(DARK, LIGHT, operator="second", **cell), resume=True)
    run.bench._instruments["smu"].identity = began["instruments"]["smu"]["identity"].replace("0000000", "7654321")
    manifest = run.go().folder.manifest
    assert run.outcome.state == "complete"
    assert all(manifest[key] == began[key] for key in ("operator", "versions", "instruments"))
    (resume,) = manifest["resumes"]
    assert resume["changes"] == [{"key": "sample.limits.max_current_A", "was": 0.1, "now": 0.25}]
    assert (resume["operator"], resume["sweeps_before"]) == ("second", 1)
    assert "max_current_A: was 0.1, and is now 0.25" in (run.session.out / "run.log").read_text(encoding="utf-8")
    report(analyse_run(run.folder), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("first, then second", "0000000", "7654321", "is now 0.25"))


@pytest.mark.parametrize("temperatures", [[25.0, 60.0], [60.0]])
def test_check_refuses_a_ramp_that_outlasts_its_time_out(temperatures):
    ramp = {"plan__temperatures_C": temperatures, "bench__temperature__ramp_K_min": 1.0}
    with pytest.raises(InvalidConfig, match=r"timeout_s: is 30 min.*from 25 to 60 °C"):
        check_bench(make_config(**ramp), simulate=True)
    assert not any(one.error for one in check_bench(make_config(**ramp, plan__settle__timeout_s=2400.0), True))


def test_a_current_source_under_light_must_be_able_to_lose_the_lamp(tmp_path):
    config = make_config(SOURCING_CURRENT, bench__temperature=None)
    with pytest.raises(InvalidConfig, match="if the lamp failed"):
        check_bench(config, simulate=True)
    with pytest.raises(InvalidConfig, match="if the lamp failed"):
        Session(config, tmp_path / "real", resources={"smu": "TCPIP0::127.0.0.1::1::SOCKET"}).run()
    assert not (tmp_path / "real").exists()
    assert "if the lamp failed" in measure(tmp_path, config).notices
    for safe in (
        make_config(SOURCING_CURRENT, sample__limits__min_voltage_V=-0.9),
        make_config(DARK | {"source": "current"}),
    ):
        assert not any(one.error for one in check_bench(safe, simulate=True))
