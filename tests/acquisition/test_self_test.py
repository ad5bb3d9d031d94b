"""The self-test on a resistor, and the plain check."""

import threading
import tomllib
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from ivbench import IvbenchError, self_test
from ivbench.acquisition.bench.check import check_bench
from ivbench.acquisition.clock import SimulatedClock
from ivbench.acquisition.selftest import resistor_bench, suggested_ohms
from ivbench.cli.main import app
from ivbench.config import example_configs, load_config, parse_config
from ivbench_sim.bench import SimulatedBench
from ivbench_sim.spec import CellSpec
from tests.acquisition.runs import DARK, LIGHT, make_config
from tests.drivers.simulated import FAMILIES

DAQ = {"bench__daq": {"shunt_ohm": 1.0}, "bench__voltage": "daq", "bench__current": "daq"}
DVM = {"bench__dvm": {}, "bench__voltage": "dvm"}
MONITOR = {"bench__daq": {}, "bench__monitor": {"nominal_V": 0.9}}


def causes(result):
    return [finding.values["cause"] for finding in result.findings if finding.code == "selftest.failed"]


def is_safe(bench):
    return not (bench.output_is_on or bench.shutter_is_open or bench.control_is_on)


@pytest.mark.parametrize("name", example_configs())
def test_every_example_passes_within_its_limits(name):
    config = load_config(example_configs()[name])
    bench = resistor_bench(config, ohms := suggested_ohms(config))
    states, limits = bench.watch_cell(), config.sample.limits
    result = self_test(config, ohms, bench)
    assert result.passed and not result.findings
    assert {"2-wire", "4-wire", "Ranges", "Buffered list"} <= {o.part for o in result.outcomes if o.verdict == "pass"}
    assert all(0.7 < one.measured / one.assumed < 1.35 for one in result.noise if one.full_scale)
    assert max(abs(state.voltage) for state in states) <= limits.max_voltage_V
    assert max(abs(state.current) for state in states) <= limits.max_current_A
    assert max(state.voltage * state.current for state in states) < 0.13
    assert not (bench.output_is_on or bench.control_is_on)


@pytest.mark.parametrize(("model", "ohms"), [*zip(FAMILIES, (1.0, 100.0, 1e4, 1e6), strict=True)])
def test_an_instrument_within_its_datasheet_passes_on_any_resistor(model, ohms):
    config = make_config(DARK | {"autorange": True}, bench__smu={"model": model}, simulation__calibration_errors=True)
    assert self_test(config, ohms, True).passed


@pytest.mark.parametrize(
    ("changes", "miswiring", "expected"),
    [
        ({}, "open-contact", ["open_contact"]),
        ({}, "open-sense", ["open_sense"]),
        ({}, "swapped-sense", ["swapped_sense"]),
        ({}, "sensor-fault", ["sensor_fault"]),
        (DVM, "open-dvm", ["open_dvm"]),
        (DVM, "reversed-dvm", ["reversed_dvm"]),
        (DAQ, "open-shunt", ["open_shunt"]),
        (DAQ, "reversed-shunt", ["reversed_shunt"]),
        (DAQ, "swapped-daq", ["misplaced_daq", "wrong_shunt"]),
        (MONITOR, "lamp-off", ["no_light"]),
        (MONITOR, "stuck-shutter", ["no_light"]),
        ({"bench__shutter": {"model": "thorlabs-sc10"}}, "stuck-shutter", ["shutter"]),
        ({"simulation__lead_resistance_ohm": 20.0}, None, ["lead_resistance"]),
    ],
)
def test_a_miswiring_is_named(changes, miswiring, expected):
    config = make_config(**changes, simulation__miswiring=miswiring)
    bench = resistor_bench(config, 10.0)
    states = bench.watch_cell()
    result = self_test(config, 10.0, bench)
    assert (result.passed, causes(result)) == (False, expected)
    assert all(abs(state.voltage) <= 0.9 for state in states)
    assert is_safe(bench)


def rewired(config, **changes):
    spec = resistor_bench(config, 10.0).spec
    return SimulatedBench(replace(spec, wiring=replace(spec.wiring, **changes)), SimulatedClock(), 1)


def test_a_bench_that_differs_from_its_config_is_named():
    daq, monitor, plain = make_config(**DAQ), make_config(**MONITOR), make_config()
    assert causes(result := self_test(daq, 10.0, rewired(daq, shunt_ohm=0.5))) == ["wrong_shunt"]
    assert "as if the shunt had 500 mΩ" in result.findings[0].message
    assert causes(self_test(monitor, 10.0, rewired(monitor, shutter_opens_high=False))) == ["inverted_shutter"]
    assert causes(self_test(plain, 10.0, resistor_bench(plain, 12.0))) == ["wrong_resistance"]
    leaky, worn = resistor_bench(monitor, 10.0), resistor_bench(plain, 10.0)
    leaky.mishaps.light_leak, worn.mishaps.faulty_range_A = 0.02, 0.01
    assert causes(self_test(monitor, 10.0, leaky)) == ["light_leak"]
    assert causes(self_test(plain, 10.0, worn)) == ["range"]


@pytest.mark.parametrize(("leak", "cause"), [(0.0, "wrong_resistance"), (1.0, "not_a_resistor")])
def test_a_cell_left_in_place_is_named_and_not_harmed(leak, cause):
    config = make_config()
    bench = SimulatedBench(replace(resistor_bench(config, 10.0).spec, cell=CellSpec()), SimulatedClock(), 1)
    bench.mishaps.light_leak = leak
    states = bench.watch_cell()
    assert causes(self_test(config, 10.0, bench)) == [cause]
    assert all(-0.2 <= state.voltage <= 0.9 and abs(state.current) <= 0.25 for state in states)


def test_noise_is_measured_and_not_assumed():
    config = make_config()
    spec = resistor_bench(config, 10.0).spec
    noisy = SimulatedBench(replace(spec, noise=replace(spec.noise, current_fs=2e-4)), SimulatedClock(), 1)
    result = self_test(config, 10.0, noisy)
    assert result.uncertainty["current_fs"] == pytest.approx(2e-4, rel=0.3)
    assert [finding.code for finding in result.findings] == ["selftest.noisy"]


def test_a_stop_ends_it_safely():
    config, stop = make_config(), threading.Event()
    bench = resistor_bench(config, 10.0)
    result = self_test(config, 10.0, bench, stop=stop, progress=lambda part: part == "Ranges" and stop.set())
    assert causes(result) == ["stopped"]
    assert is_safe(bench)


@pytest.mark.parametrize("ohms", [0.0, -1.0, float("nan"), float("inf")])
def test_an_impossible_resistor_gets_a_suggestion(ohms):
    with pytest.raises(IvbenchError, match="10 Ω suits"):
        self_test(make_config(), ohms, True)


def test_the_command_prints_lines_that_a_config_takes_and_saves_a_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = example_configs()["smu-only"]
    result = CliRunner().invoke(app, ["check", str(path), "--simulate", "--resistor", "10"], env={"COLUMNS": "80"})
    assert result.exit_code == 0
    assert max(map(len, result.stdout.splitlines())) <= 80
    lines = tomllib.loads(next(part for part in result.stdout.split("\n\n") if part.startswith("[uncertainty]")))
    assert parse_config(tomllib.loads(path.read_text("utf-8")) | lines).uncertainty.current_fs
    trace = next(tmp_path.glob("self-test-*.log")).read_text("utf-8")
    assert all(text in trace for text in ("pyvisa", "MODEL 2400", ":OUTP ON", "Ranges: pass"))
    assert "cell 01" not in trace


@pytest.mark.parametrize("model", FAMILIES)
def test_a_plain_check_sends_the_whole_set_up_and_switches_nothing_on(model):
    config = make_config(LIGHT | {"buffered": True, "voltage_from": "smu"}, DARK, bench__smu={"model": model}, **DVM)
    sent = []
    found = check_bench(config, True, trace=lambda role, way, text: way == ">" and sent.append(text.upper()))
    assert not any(one.error for one in found)
    everything = "\n".join(sent)
    assert all(word in everything for word in ("NPLC", "LIST", "TLIMIT", "KRDG?", ":INP:IMP:AUTO"))
    assert not any(word in everything for word in ("OUTP ON", "OUTP1 ON", "OUTPUT=1", "RANGE 1,3"))


def test_a_plain_check_finds_a_setting_that_the_instrument_refuses():
    config = make_config(bench__temperature={"model": "keithley-2510", "ramp_K_min": 1.0})
    assert "cannot ramp" in check_bench(config, True)[1].error
