"""The bench's commands, as real processes."""

import json
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

from ivbench.config import example_configs

COMMAND = [sys.executable, "-X", "utf8", "-m", "ivbench"]
SMU_ONLY = example_configs()["smu-only"]


@pytest.fixture
def ivbench(tmp_path):
    def call(*arguments):
        done = subprocess.run([*COMMAND, *map(str, arguments)], cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert "Traceback" not in done.stderr
        return done

    return call


def test_the_demo_fits_the_simulated_cell(ivbench, tmp_path):
    done = ivbench("demo", "--seed", 7)
    assert done.returncode == 0
    lines = (done.stderr + done.stdout).splitlines()
    assert len(lines) <= 32
    assert max(map(len, lines)) <= 80
    assert done.stdout.index("Voc") < done.stdout.index("  true") < done.stdout.index("Saved in")
    assert 0.8 < float(re.search(r"mean χ²_red (\S+)", done.stdout)[1]) < 1.2
    table = pd.read_csv(tmp_path / "demo-run" / "parameters.csv")
    pulls = (table.R_s - (0.1 + 1e-3 * (table.temperature_K - 298.15))) / table.R_s_sigma
    assert 0.5 < pulls.std() < 1.6
    assert set(table.filter(regex="^(I_01|I_02|R_s|R_sh)_status").stack()) == {"ok"}


def test_init_writes_configs_that_pass_the_check_and_keeps_edited_ones(ivbench, tmp_path):
    (tmp_path / "dvm.toml").write_text("mine", encoding="utf-8")
    assert ivbench("init").returncode == 0
    assert (tmp_path / "dvm.toml").read_text(encoding="utf-8") == "mine"
    done = ivbench("check", "daq.toml", "--simulate", "--trace", "trace.log")
    assert done.returncode == 0
    assert all(words in done.stdout for words in ("Estimated duration", "U2331A", "200 points"))
    assert "> *IDN?" in (tmp_path / "trace.log").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nothing.toml"], "Cannot read the config"),
        ([SMU_ONLY], "bench.smu.address: is missing"),
        ([SMU_ONLY, "--resource", "smu"], "ROLE=ADDRESS"),
        ([SMU_ONLY, "--resource", "sum=ASRL1::INSTR"], "Did you mean 'smu'?"),
    ],
)
def test_wrong_usage_ends_with_2_and_leaves_nothing_behind(ivbench, tmp_path, arguments, words):
    done = ivbench("run", *arguments, "--out", "run")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert words in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_run_safely_and_it_resumes(ivbench, tmp_path, name):
    arguments = ["run", str(SMU_ONLY), "--simulate", "--out", "run", "--trace", "trace.log"]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--realtime"], cwd=tmp_path, stderr=subprocess.PIPE, encoding="utf-8"
    ) as run:
        assert "started" in run.stderr.readline()
        run.send_signal(getattr(signal, name))
        assert "--resume" in run.stderr.read()
    assert run.returncode == 130
    assert re.search(r"> :OUTP OFF\n.*> :OUTP\?\n.*< 0\n$", (tmp_path / "trace.log").read_text(encoding="utf-8"))
    assert ivbench(*arguments, "--resume").returncode == 0
    assert json.loads((tmp_path / "run" / "run.json").read_text(encoding="utf-8"))["state"] == "complete"
