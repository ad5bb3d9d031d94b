"""Traps that users of these instruments have reported. The link and contract tests hold the rest."""

import re
import time
from types import SimpleNamespace

import pytest

from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError, ReplyError
from ivbench_drivers.roles import Channel, SourceSetup
from ivbench_sim.bench import SimulatedBench
from ivbench_sim.server import BenchServer
from ivbench_sim.spec import BenchSpec
from tests.drivers.simulated import bench_with, connect, started

SETUPS = [SourceSetup("voltage", 0.7, 0.25, terminals="rear"), SourceSetup("current", 0.1, 0.9, autorange=True)]


def commands_of_a_sweep(model, setup):
    sent = []
    smu = connect(bench_with("smu", model), "smu", trace=lambda way, text: way == ">" and sent.append(text))
    smu.initialise()
    smu.configure(setup)
    smu.output_on()
    smu.read()
    smu.run_list([0, 0.01], 0)
    smu.output_off()
    smu.check_errors()
    return "\n".join(sent), smu


@pytest.mark.parametrize("setup", SETUPS)
def test_a_2400_is_never_sent_what_resets_its_limit_or_raises_823(setup):
    sent, _ = commands_of_a_sweep("keithley-2400", setup)
    assert not re.search(rf":MEAS|:CONF|:SENS:{setup.source[:4].upper()}:RANG", sent)


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2450"])
def test_the_terminals_are_chosen_after_the_reset_and_before_the_output_goes_on(model):
    sent, smu = commands_of_a_sweep(model, SETUPS[0])
    assert sent.rindex("*RST") < sent.rindex(":ROUT:TERM REAR") < sent.index(":OUTP ON")
    assert smu.settings()["terminals"] == "REAR"


def test_a_2450_is_not_driven_as_a_2400():
    with pytest.raises(InstrumentError, match="Correct the address or the model"):
        connect(bench_with("smu", "keithley-2450"), "smu", "keithley-2400").initialise()


def test_b2900_output_protection_left_on_does_not_end_a_sweep():
    bench, smu = started("smu", "keysight-b2900")
    smu.link.write(":OUTP:PROT ON")
    smu.configure(SourceSetup("voltage", 0.7, 0.001))
    smu.output_on()
    assert smu.run_list([0.7, 0.1], 0)[0].current.status
    assert bench.output_is_on


@pytest.mark.parametrize(("model", "start"), [("keithley-2600b", "initiate"), ("keithley-2450", ":INIT")])
def test_polling_for_a_sweep_that_never_ends_has_a_deadline(model, start):
    bench, smu = started("smu", model)
    smu.configure(SETUPS[0])
    smu.output_on()
    bench.faults.inject("smu", "error", matching=start)
    with pytest.raises(ReplyError, match="the sweep did not finish"):
        smu.run_list([0, 0.1], 0)
    assert bench.clock.now() < 10


def test_a_pyvisa_py_socket_does_not_hand_a_late_reply_to_the_next_query():
    clock = SimpleNamespace(now=time.monotonic, sleep=time.sleep)
    bench = SimulatedBench(BenchSpec({"daq": "keysight-u2331a"}), clock, seed=1)
    with BenchServer(bench) as server:
        address, manager = server.addresses["daq"], catalog.open_manager("@py")
        daq = catalog.connect("daq", "keysight-u2331a", address, manager=manager, clock=clock, options={"timeout_s": 1})
        daq.initialise()
        daq.configure([Channel(103, 1.0)], 50, 50_000)
        bench.faults.inject("daq", "late", matching="WAV:DATA?", duration_s=1.3)
        with pytest.raises(ReplyError):
            daq.read()
        bench.set_shutter(True)
        assert [daq.read()[0].value for _ in range(2)] == pytest.approx([0.9, 0.9], abs=0.01)
        daq.disconnect()
