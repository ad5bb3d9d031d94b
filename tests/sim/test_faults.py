import math

import pytest
from pyvisa.errors import VisaIOError

from ivbench_sim.faults import Fault
from tests.sim.benches import error_codes, make_bench, terminal


@pytest.fixture
def bench():
    return make_bench(smu="keithley-2400", dvm="keysight-34401a")


def test_a_lost_reply_waits_for_a_query_and_that_is_still_carried_out(bench):
    smu = terminal(bench, "smu")
    bench.faults.inject("smu", "timeout")
    smu.write("*CLS")
    with pytest.raises(VisaIOError, match="TMO"):
        smu.query(":OUTP ON;:OUTP?")
    assert smu.query(":OUTP?") == "1"
    assert [(each.fault, each.message) for each in bench.faults.struck] == [(Fault.TIMEOUT, ":OUTP ON;:OUTP?")]


def test_a_late_reply_goes_to_the_next_query(bench):
    smu = terminal(bench, "smu")
    bench.faults.inject("smu", "late", duration_s=3)
    with pytest.raises(VisaIOError, match="TMO"):
        smu.query("*IDN?")
    assert smu.query(":OUTP?").startswith("KEITHLEY")
    assert smu.read() == "0"


def test_a_garbled_reply_is_cut_short_or_holds_noise(bench):
    smu = terminal(bench, "smu")
    smu.encoding = "latin-1"
    bench.faults.inject(None, "garbled", times=math.inf)
    replies = [smu.query(":SENS:CURR:PROT?") for _ in range(100)]
    cut = [reply for reply in replies if "+1.050000E-04".startswith(reply)]
    assert 20 < len(cut) < 60
    assert "+1.050000E-04" not in replies
    assert all(set(reply) - set("+-.E0123456789") for reply in replies if reply not in cut)


def test_a_disconnection_breaks_every_session_and_leaves_the_output_on(bench):
    first, second = terminal(bench, "smu"), terminal(bench, "smu")
    first.write(":OUTP ON")
    bench.faults.inject("smu", "disconnect", matching="outp off", duration_s=10)
    assert terminal(bench, "dvm").query("*OPC?") == first.query("*OPC?") == "1"
    for session in (first, second):
        with pytest.raises(VisaIOError, match="CONN_LOST"):
            session.write(":OUTP OFF")
    with pytest.raises(VisaIOError, match="RSRC_NFOUND"):
        terminal(bench, "smu")
    bench.clock.sleep(10)
    assert terminal(bench, "smu").query(":OUTP?") == "1"


def test_an_instrument_error_refuses_the_chosen_message(bench):
    smu = terminal(bench, "smu")
    bench.faults.inject("smu", "error", after=2)
    for level in (1, 2, 3):
        smu.write(f":SOUR:VOLT {level}")
    assert float(smu.query(":SOUR:VOLT?")) == 2
    assert error_codes(smu) == [-300]


def test_random_faults_are_seeded_keep_to_their_roles_and_can_be_cleared():
    def strikes(seed):
        bench = make_bench(seed, smu="keithley-2400", dvm="keysight-34401a")
        bench.faults.at_random(0.2, ["late", "error"], ["dvm"])
        for role in ("smu", "dvm"):
            bench.connect(role).write(b"*IDN?\n" * 300)
        bench.faults.clear()
        count = len(bench.faults.struck)
        bench.connect("dvm").write(b"*IDN?\n" * 300)
        assert len(bench.faults.struck) == count
        return bench.faults.struck

    assert strikes(1) == strikes(1) != strikes(2)
    assert 40 < len(strikes(1)) < 80
    assert {(each.role, each.fault) for each in strikes(1)} == {("dvm", "late"), ("dvm", "error")}


def test_a_fault_needs_an_instrument_of_the_bench(bench):
    with pytest.raises(ValueError, match="no 'daq'"):
        bench.faults.inject("daq", "late")
