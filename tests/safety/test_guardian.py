"""What happens to a real bench when its program dies. The kill itself is in test_campaigns."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from ivbench.acquisition import events
from ivbench.acquisition.bench.addresses import real_access
from ivbench.acquisition.bench.bench import Bench
from ivbench.acquisition.bench.locks import instruments_locked, locked_for_guardian
from ivbench.acquisition.bench.simulation import simulated_access, simulated_bench
from ivbench.acquisition.clock import RealClock
from ivbench.acquisition.guardian.handle import Guardian
from ivbench.acquisition.guardian.rescue import rescue
from ivbench.acquisition.pace import Pace, Requests
from ivbench.config import save_config
from ivbench.errors import IvbenchError
from ivbench_drivers import catalog
from ivbench_sim.server import BenchServer
from tests.acquisition.runs import LIGHT, make_config, prepare

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
FAMILIES = ("keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900")
REAL_TIME = {"bench__temperature": None, "bench__visa_library": "@py", "bench__smu__nplc": 0.1}


def eventually(holds, seconds=60):
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def abandoned(tmp_path, config, monkeypatch):
    """A simulated run that ends in the middle of a sweep with no shutdown, and what its guardian would know."""
    known = {}

    def die(bench, cause=None):
        known["identities"] = {name: bench.instruments[name].identity for name in bench.instruments_to_undo()}
        known["taken_over"] = bench.taken_over
        return []

    run = prepare(tmp_path, config)
    with monkeypatch.context() as patch:
        patch.setattr(Bench, "shut_down", die)
        run.at(events.PointMeasured, 3, run.session.stop).go()
    assert run.bench.output_is_on
    return run.bench, lambda: rescue(config, simulated_access(run.bench, None), **known, clock=run.bench.clock)


@pytest.mark.parametrize(
    "changes",
    [
        *({"bench__smu__model": model, "bench__shutter__model": "thorlabs-sc10"} for model in FAMILIES),
        *({"bench__temperature__model": model} for model in catalog.models("temperature")),
        {"bench__daq": {}, "bench__shutter__host": "daq"},
        {"bench__smu__model": "keysight-b2900", "bench__shutter__opens_high": False},
    ],
    ids=str,
)
def test_every_model_is_made_safe_by_a_driver_that_never_set_it_up(tmp_path, monkeypatch, changes):
    bench, act = abandoned(tmp_path, make_config(**changes), monkeypatch)
    assert (bench.shutter_is_open, bench.control_is_on) == (True, True)
    assert act() == []
    assert not (bench.output_is_on or bench.shutter_is_open or bench.control_is_on or bench.cell_current_A)


def test_the_stage_is_parked_and_the_relays_opened_as_the_config_says(tmp_path, monkeypatch):
    pixels = {"sample__pixels": [{"name": "a", "channels": [101]}], "bench__switch__model": "keithley-2700"}
    config = make_config(plan__temperatures_C=[40.0], bench__temperature__at_end="park", **pixels)
    bench, act = abandoned(tmp_path, config, monkeypatch)
    assert act() == []
    bench.clock.sleep(100)
    assert bench.cell_temperature_K == pytest.approx(298.15, abs=0.1)
    assert (bench.substrate.closed, bench.substrate.abuses) == (set(), [])


@pytest.mark.parametrize("lamp", [{"model": "oriel-verasol"}, {"model": "thorlabs-dc2200", "current_A": 0.5}], ids=str)
def test_a_lamp_that_the_run_lit_goes_out(tmp_path, monkeypatch, lamp):
    config = make_config(bench__lamp=lamp, bench__shutter={"model": "none"}, plan__irradiances_W_m2=[500.0])
    bench, act = abandoned(tmp_path, config, monkeypatch)
    assert bench.true_current(0.0) > 0.05
    assert act() == []
    assert abs(bench.true_current(0.0)) < 1e-6


def test_a_heater_that_the_run_only_read_is_not_the_guardians(tmp_path, monkeypatch):
    bench, act = abandoned(tmp_path, make_config(plan__temperatures_C=[]), monkeypatch)
    bench.connect("temperature").write(b"RANGE 1,3\n")
    assert act() == []
    assert (bench.control_is_on, bench.output_is_on) == (True, False)


@pytest.mark.parametrize(("away_s", "reached"), [(4.0, True), (1000.0, False)])
def test_a_source_that_is_away_is_waited_for_and_delays_nothing_else(tmp_path, monkeypatch, away_s, reached):
    bench, act = abandoned(tmp_path, make_config(bench__shutter__model="thorlabs-sc10"), monkeypatch)
    bench.faults.inject("smu", "disconnect", duration_s=away_s)
    warnings = act()
    assert (bench.shutter_is_open, bench.control_is_on) == (False, False)
    assert (bool(warnings), bench.output_is_on) == (not reached, not reached)


@contextlib.contextmanager
def served(config):
    bench = simulated_bench(config, RealClock(), 1)
    with BenchServer(bench) as server:
        yield bench, server.addresses


def test_a_guardian_leaves_an_instrument_that_another_run_has(tmp_path):
    config = make_config(**REAL_TIME)
    (tmp_path / "run.json").touch()
    with served(config) as (simulated, addresses), instruments_locked(addresses):
        bench = Bench(config, real_access(config, addresses, None), Pace(RealClock(), Requests(), id), id, id)
        with Guardian(bench, tmp_path) as guardian:
            bench.connect()
            guardian.arm()
            bench.disconnect()
            simulated.leave_output_on()
            guardian._close_pipe()
            guardian._listener.join(60)
        assert simulated.output_is_on
    assert "left to another run" in (tmp_path / "run.log").read_text(encoding="utf-8")


def test_a_new_run_waits_for_a_guardian_at_work():
    addresses, order, holding = {"smu": f"GPIB9::{os.getpid()}::INSTR"}, [], threading.Event()

    def guard():
        with locked_for_guardian(addresses) as held:
            holding.set()
            time.sleep(0.2)
            order.append(held)

    threading.Thread(target=guard).start()
    holding.wait()
    with instruments_locked(addresses):
        assert order == [["smu"]]


def test_the_lock_holds_for_a_program_with_other_folders_and_goes_with_it(tmp_path):
    addresses = {"smu": f"GPIB9::{os.getpid()}::INSTR"}
    script = (
        "from ivbench.acquisition.bench.locks import instruments_locked\n"
        f"with instruments_locked({addresses}): print(flush=True); input()"
    )
    env = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP", "HOME"), str(tmp_path))
    with subprocess.Popen(
        [sys.executable, "-c", script], env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as one:
        one.stdout.readline()
        with pytest.raises(IvbenchError, match="Another run"), instruments_locked(addresses):
            pass
        one.kill()
    with locked_for_guardian(addresses) as held:
        assert held == ["smu"]


@posix_only
def test_the_lock_file_of_other_systems_needs_no_right_to_write(tmp_path):
    from ivbench.acquisition.bench.computer_lock import _take_file

    release = _take_file(tmp_path / "lock")
    assert _take_file(tmp_path / "lock") is None
    release()
    _take_file(tmp_path / "lock")()
    assert (tmp_path / "lock").stat().st_mode & 0o777 == 0o444


@posix_only
def test_ctrl_z_suspends_with_the_source_off_and_ctrl_backslash_stops(tmp_path):
    config = make_config(LIGHT | {"points": 5000}, **REAL_TIME)
    save_config(config, tmp_path / "bench.toml")
    with served(config) as (bench, addresses):
        command = [sys.executable, "-m", "ivbench", "run", "bench.toml", "--out", "run"]
        with subprocess.Popen([*command, "--resource", f"smu={addresses['smu']}"], cwd=tmp_path) as run:
            try:
                eventually(lambda: list(tmp_path.glob("run/sweeps/*.csv")))
                (guardian,) = psutil.Process(run.pid).children()
                run.send_signal(signal.SIGTSTP)
                eventually(lambda: psutil.Process(run.pid).status() == psutil.STATUS_STOPPED)
                assert not (bench.output_is_on or bench.shutter_is_open)
                run.send_signal(signal.SIGCONT)
                eventually(lambda: bench.output_is_on and bench.shutter_is_open)
                run.send_signal(signal.SIGQUIT)
                assert run.wait(60) == 130
            finally:
                run.kill()
        assert not (bench.output_is_on or guardian.is_running())
    assert "Guardian" not in (tmp_path / "run" / "run.log").read_text(encoding="utf-8")
