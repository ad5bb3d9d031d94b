"""The bench as a pyvisa library. These fail first if pyvisa-sim changes its internals."""

import gc
import weakref

import pytest
from pyvisa.constants import Parity
from pyvisa.errors import VisaIOError
from pyvisa_sim.highlevel import SimVisaLibrary

from ivbench_sim.spec import Wiring
from tests.sim.benches import make_bench, terminal


def test_the_manager_is_pyvisa_sims_and_lists_the_instruments():
    bench = make_bench(smu="keithley-2400", daq="keysight-u2331a", temperature="lakeshore-335")
    assert isinstance(bench.manager.visalib, SimVisaLibrary)
    assert len(bench.manager.list_resources()) == 3
    with pytest.raises(VisaIOError, match="RSRC_NFOUND"):
        bench.manager.open_resource("GPIB0::1::INSTR")


def test_two_benches_share_nothing():
    first, second = make_bench(smu="keithley-2400"), make_bench(smu="keithley-2400")
    terminal(first, "smu").write(":OUTP ON")
    other = terminal(second, "smu")
    first.close()
    assert other.query(":OUTP?") == "0"
    assert terminal(first, "smu").query(":OUTP?") == "1"


def test_a_closed_bench_is_freed():
    with make_bench(smu="keithley-2400") as bench:
        terminal(bench, "smu").query("*IDN?")
    clock = weakref.ref(bench.clock)
    del bench
    gc.collect()
    assert clock() is None


def test_the_seed_decides_the_readings():
    def readings(seed):
        return terminal(make_bench(seed, dvm="keysight-34401a"), "dvm").query("SAMP:COUN 2;:READ?")

    assert readings(0) == readings(0) != readings(1)
    assert readings(None) != readings(None)


def test_a_reading_takes_clock_time_and_outlasts_a_short_timeout():
    bench = make_bench(dvm="keysight-34401a")
    dvm = terminal(bench, "dvm")
    dvm.timeout = 3000
    with pytest.raises(VisaIOError, match="TMO"):
        dvm.query("VOLT:NPLC 100;:READ?")
    assert bench.clock.now() == 3
    assert float(dvm.query("*IDN?")) == pytest.approx(0, abs=1e-3)
    assert bench.clock.now() == pytest.approx(4, abs=0.01)


def test_a_reply_can_be_read_in_parts():
    dvm = terminal(make_bench(dvm="keysight-34401a"), "dvm")
    dvm.write("*IDN?")
    assert (dvm.read_bytes(8), dvm.read()) == (b"HEWLETT-", "PACKARD,34401A,0,11-5-2")


def test_a_lake_shore_needs_its_serial_settings_and_a_pause():
    bench = make_bench(temperature="lakeshore-336")
    controller = terminal(bench, "temperature")
    with pytest.raises(VisaIOError, match="TMO"):
        controller.query("*IDN?")
    controller.baud_rate, controller.data_bits, controller.parity = 57600, 7, Parity.odd
    assert controller.query("*IDN?").startswith("LSCI")
    controller.write("RANGE 1,3")
    assert not bench.control_is_on
    bench.clock.sleep(0.05)
    controller.write("RANGE 1,3")
    assert bench.control_is_on


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"smu": "acme-1"}, "has no simulator. These have one: keithley-2400"),
        ({"smu": "keithley-2450", "serial": ("smu",)}, "no serial port"),
        ({"smu": "keithley-2400", "wiring": Wiring(smu_channel=2)}, "no channel 2"),
    ],
)
def test_a_bench_that_cannot_be_built_says_why(arguments, text):
    with pytest.raises(ValueError, match=text):
        make_bench(**arguments)
