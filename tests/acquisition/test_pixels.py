"""A sample with several pixels, measured in one run."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from ivbench.acquisition import events
from ivbench.acquisition.bench.check import check_bench
from ivbench.analysis.pipeline import analyse_run
from ivbench.cli.main import app
from ivbench.config import InvalidConfig, load_config, save_config
from ivbench.errors import UsageError
from ivbench.output.exports import export
from ivbench.present.document import Heading
from ivbench.present.run_report import run_document
from tests.acquisition.runs import DARK, LIGHT, make_config, measure, prepare

PIXELS = [
    {"name": "a", "channels": [101, 111]},
    {"name": "b", "channels": [102, 112], "area_cm2": 0.25},
    {"name": "c", "channels": [103, 201]},
]


def with_pixels(*sweeps, model="keithley-2700", pixels=PIXELS, **changes):
    return make_config(*sweeps, sample__pixels=pixels, bench__switch__model=model, **changes)


def swept(run):
    return [sweep.condition.pixel for sweep in run.folder.sweeps if sweep.complete]


def failed(run):
    return [(one.condition.pixel, one.state) for one in run.folder.failed_pixels]


@pytest.mark.parametrize("model", ["keithley-2700", "keysight-34970a", "manual"])
def test_each_pixel_gives_its_own_efficiency_and_no_relay_moves_under_the_source(tmp_path, model):
    run = measure(tmp_path, with_pixels(LIGHT | {"points": 60, "spacing": "voltage"}, model=model))
    results = analyse_run(run.folder)
    for name, area in (("a", 4.0), ("b", 0.25), ("c", 4.0)):
        own = results.of_pixel(name)
        ((sweep,), (true,)) = own.sweeps, own.truth["steps"]
        found = sweep.metrics["efficiency"]
        assert found.value == pytest.approx(true["Pmp_W"] / (0.1 * area), rel=2e-3)
        assert f'pixel: "{name}"' in sweep.sweep.path.read_text(encoding="utf-8")
    assert len({round(one.metrics["efficiency"].value, 3) for one in results.sweeps}) == 3
    assert (run.bench.substrate.abuses, run.bench.substrate.closed) == ([], set())
    assert run.notices.count("Connect pixel") == 3 * (model == "manual")


@pytest.mark.parametrize("state", ["open", "dead", "shorted"])
@pytest.mark.parametrize(("name", "sweeps"), [("a", (LIGHT, DARK)), ("b", (DARK, LIGHT))])
def test_a_failed_pixel_is_recorded_and_the_run_goes_on(tmp_path, name, state, sweeps):
    run = prepare(tmp_path, with_pixels(*(sweep | {"points": 8} for sweep in sweeps)))
    run.bench.substrate.states[name] = state
    assert (run.go().outcome.state, failed(run)) == ("complete", [(name, state)])
    assert len([pixel for pixel in swept(run) if pixel != name]) == 4
    assert [event.pixel for event in run.of(events.PixelFailed)] == run.folder.failed_pixels
    assert run.bench.substrate.abuses == []


@pytest.mark.parametrize("after", [0, 1])
def test_a_lamp_that_fails_is_not_taken_for_dead_pixels(tmp_path, after):
    run = prepare(tmp_path, with_pixels())
    run.at(events.StepStarted, after + 1, lambda: setattr(run.bench.mishaps, "lamp_off", True)).go()
    assert (run.outcome.state, failed(run)) == ("failed", [])
    assert "No pixel works" in run.outcome.message
    again = prepare(tmp_path, with_pixels(), resume=True)
    again.bench.mishaps.lamp_off = True
    assert (again.go().outcome.state, failed(again)) == ("failed", [])
    assert swept(measure(tmp_path, with_pixels(), resume=True)) == ["a", "b", "c"]


def test_two_pixels_that_die_together_are_not_taken_for_the_lamp(tmp_path):
    run = prepare(tmp_path, with_pixels())
    run.at(events.StepStarted, 2, lambda: run.bench.substrate.states.update(a="open", b="open")).go()
    assert (run.outcome.state, swept(run), failed(run)) == ("complete", ["a", "c"], [("b", "open")])


def test_by_hand_a_dark_lamp_stops_the_run_once_every_pixel_has_failed(tmp_path):
    run = prepare(tmp_path, with_pixels(model="manual"))
    run.bench.mishaps.lamp_off = True
    assert (run.go().outcome.state, failed(run)) == ("failed", [])


def test_a_resume_goes_on_at_its_pixel_and_tries_a_failed_one_again(tmp_path):
    run = prepare(tmp_path, with_pixels())
    run.bench.substrate.states["a"] = "open"
    run.at(events.PointMeasured, 40, run.session.stop).go()
    assert (swept(run), failed(run), run.bench.substrate.closed) == (["b"], [("a", "open")], set())
    resumed = measure(tmp_path, with_pixels(), resume=True, seed=2)
    assert (swept(resumed), failed(resumed)) == (["b", "a", "c"], [])
    with pytest.raises(UsageError, match=r"pixels\[1\].channels"):
        measure(tmp_path, with_pixels(pixels=[{"name": "a", "channels": [109]}, *PIXELS[1:]]), resume=True)


@pytest.mark.parametrize("model", ["keithley-2700", "keysight-34970a"])
@pytest.mark.parametrize(("relay", "words"), [(111, "111 as closed"), (112, "112 as open")])
def test_a_relay_that_does_not_follow_stops_the_run(tmp_path, model, relay, words):
    run = prepare(tmp_path, with_pixels(model=model))
    run.at(events.PointMeasured, 1, lambda: run.bench.substrate.stuck.add(relay)).go()
    assert (run.outcome.state, swept(run), run.bench.substrate.abuses) == ("failed", ["a"], [])
    assert words in run.outcome.message


def test_no_relay_moves_while_the_source_cannot_be_switched_off(tmp_path):
    run = prepare(tmp_path, with_pixels())
    run.at(events.PointMeasured, 3, lambda: run.bench.faults.inject("smu", "disconnect", duration_s=1e6)).go()
    assert run.bench.output_is_on
    assert (run.bench.substrate.closed, run.bench.substrate.abuses) == ({101, 111}, [])


def test_a_lost_switch_is_set_again(tmp_path):
    run = prepare(tmp_path, with_pixels())
    run.at(events.StepStarted, 2, lambda: run.bench.faults.inject("switch", "disconnect", duration_s=2.0)).go()
    assert (run.outcome.state, swept(run), run.bench.substrate.abuses) == ("complete", ["a", "b", "c"], [])


@pytest.mark.parametrize("model", ["keithley-2700", "keysight-34970a"])
@pytest.mark.parametrize("channel", [301, 150])
def test_a_channel_that_the_switch_lacks_is_found_before_anything_is_measured(tmp_path, model, channel):
    config = with_pixels(model=model, pixels=[*PIXELS, {"name": "d", "channels": [channel]}])
    run = prepare(tmp_path, config).go()
    assert (run.outcome.state, run.outcome.folder) == ("failed", None)
    assert str(channel) in run.outcome.message


def test_each_pixel_has_its_own_laws_in_every_output(tmp_path):
    changes = {"plan__temperatures_C": [25.0, 45.0], "simulation__dead_pixels": ["c"]}
    run = measure(tmp_path, with_pixels(**changes))
    assert swept(run) == ["a", "b"] * 2
    results = analyse_run(run.folder)
    assert (results.series, results.of_pixel("c").series) == (None, None)
    assert [finding.values["pixel"] for finding in results.findings if finding.code == "pixel.failed"] == ["c"]
    export(results, tmp_path / "all.xlsx")
    sheets = pd.read_excel(tmp_path / "all.xlsx", None, engine="openpyxl")
    joint = sheets["Laws"].query("method == 'joint' and coefficient == 'R_s'").set_index("pixel")
    for name in "ab":
        assert abs(joint.value[name] - results.of_pixel(name).truth["cell"]["R_s"]) < 4 * joint.sigma[name]
    assert list(sheets["Sweeps"].query("pixel == 'c'").status) == ["open"] * 2
    headings = [block.text for block in run_document(results).blocks if isinstance(block, Heading)]
    assert {"Pixels", "Temperature coefficients, pixel a", "Temperature coefficients, pixel b"} <= set(headings)
    printed = CliRunner().invoke(app, ["series", str(run.session.out), "--json", "--area", "1"])
    counts = {name: one and len(one["steps"]) for name, one in json.loads(printed.stdout)["pixels"].items()}
    assert counts == {"a": 2, "b": 2}
    with pytest.raises(UsageError, match="no pixel 'A'"):
        results.of_pixel("A")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pixels": [PIXELS[0], PIXELS[1] | {"name": "A"}]}, "used twice"),
        ({"pixels": [PIXELS[0], {"name": "b", "channels": [101]}]}, "would measure both"),
        ({"pixels": [{"name": "a"}]}, r"pixels\[1\].channels: is missing"),
        ({"pixels": [{"name": "a", "channels": [1]}]}, "as in 101"),
        ({"pixels": [{"name": "a\n:OUTP ON", "channels": [101]}]}, "one line"),
        ({"pixels": []}, "would connect nothing"),
        ({"simulation__dead_pixels": ["z"]}, "no pixel 'z'"),
    ],
)
def test_pixels_that_cannot_be_told_apart_are_refused(changes, words):
    with pytest.raises(InvalidConfig, match=words):
        with_pixels(**changes)


def test_pixels_survive_saving_and_a_check_moves_no_relay(tmp_path):
    save_config(with_pixels(), tmp_path / "saved.toml")
    config, sent = load_config(tmp_path / "saved.toml"), []
    assert config == with_pixels()
    assert not any(one.error for one in check_bench(config, True, trace=lambda *exchange: sent.append(exchange[2])))
    assert not any(word in text for text in sent for word in ("ROUT:OPEN", "MULT:CLOS "))


@pytest.mark.parametrize("state", ["open", "dead", "shorted"])
def test_a_pixel_that_fails_in_its_sweep_costs_no_other(tmp_path, state):
    run = prepare(tmp_path, with_pixels())
    run.at(events.PointMeasured, 40, lambda: run.bench.substrate.states.update(b=state)).go()
    assert (run.outcome.state, swept(run), failed(run)) == ("complete", ["a", "c"], [("b", state)])
