"""`ivbench sim serve` and `ivbench run` as two programs, with real sockets between them."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
import pyvisa

from ivbench.config import example_configs

IVBENCH = [sys.executable, "-m", "ivbench"]
FIVE_INSTRUMENTS = """
[sample]
name = "over sockets"
area_cm2 = 4.0
limits = { max_voltage_V = 0.9, max_current_A = 0.25 }

[bench]
visa_library = "@py"
voltage = "dvm"
current = "daq"
smu = { model = "keithley-2450", nplc = 0.01 }
dvm = { model = "keysight-34465a", nplc = 0.02 }
daq = { shunt_ohm = 1.0, samples = 50, rate_Hz = 50000.0 }
temperature = { model = "lakeshore-336", interval_s = 1.0 }
shutter = { model = "thorlabs-sc10", delay_s = 0.0 }

[plan]
temperatures_C = [30.0]
settle = { band_K = 0.1, drift_K_min = 30.0, hold_s = 0.2 }
sweeps = [{ kind = "dark", points = 60, delay_s = 0.0 }, { kind = "light", points = 60, delay_s = 0.0 }]

[fit]
model = "two-diode"

[simulation]
stage_time_constant_s = 0.02
lamp_heating_K = 0.0
"""


@contextmanager
def serving(config):
    command = [*IVBENCH, "sim", "serve", str(config), "--seed", "1"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes, encoding="utf-8") as server:
        try:
            yield server, json.loads(server.stdout.readline())
        finally:
            server.kill()


@contextmanager
def opened(address):
    with pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n", timeout=20_000) as resource:
        yield resource


def test_a_full_run_finds_the_served_cell_and_leaves_the_bench_safe(tmp_path):
    config, out = tmp_path / "bench.toml", tmp_path / "run"
    config.write_text(FIVE_INSTRUMENTS, encoding="utf-8")
    with serving(config) as (_, addresses):
        resources = [f"--resource={role}={address}" for role, address in addresses.items()]
        command = [*IVBENCH, "run", str(config), "--out", str(out), *resources]
        run = subprocess.run(command, capture_output=True, encoding="utf-8", stdin=subprocess.DEVNULL)
        assert run.returncode == 0, run.stderr
        with opened(addresses["smu"]) as smu:
            assert smu.query(":OUTP?;:SYST:ERR?") == '0;0,"No error"'
    assert list(addresses) == ["smu", "dvm", "daq", "temperature", "shutter"]
    dark, light = json.loads((out / "results.json").read_text(encoding="utf-8"))["sweeps"]
    assert light["parameters"]["I_L"]["value"] == pytest.approx(0.15, rel=1e-3)
    for sweep in (dark, light):
        assert sweep["temperature_K"] == pytest.approx(303.15, abs=0.05)
        assert sweep["parameters"]["R_s"]["value"] == pytest.approx(0.1, rel=0.03)
        assert sweep["chi2_red"] < 2.5


def test_enter_moves_a_manual_shutter():
    with serving(example_configs()["smu-only"]) as (server, addresses), opened(addresses["smu"]) as smu:
        smu.write(":SENS:CURR:PROT 0.1;:FORM:ELEM CURR;:OUTP ON")
        assert float(smu.query(":READ?")) == pytest.approx(-0.0375, rel=1e-2)
        print(file=server.stdin, flush=True)
        assert any("closed" in line for line in server.stderr)
        assert float(smu.query(":READ?")) == pytest.approx(0, abs=1e-6)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_ctrl_c_ends_the_server_quietly():
    with serving(example_configs()["smu-only"]) as (server, _):
        server.send_signal(signal.SIGINT)
        assert server.wait(30) == 130
        assert "Traceback" not in server.stderr.read()
