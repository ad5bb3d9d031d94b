"""Every command that the voltmeters and the digitizer are sent, with the replies that their manuals describe."""

import math
import struct

import pytest

from ivbench_drivers.errors import InstrumentError
from ivbench_drivers.roles import Channel, Status
from tests.drivers.wire import NO_ERROR, SERIAL, Dialogue, applied, identified


def setup_34401a(nplc_read_back="+1.00000000E+01"):
    return applied(
        (':FUNC "VOLT"', '"VOLT"'),
        (":VOLT:RANG 1", "+1.00000000E+00"),
        (":VOLT:NPLC 10", nplc_read_back),
        (":ZERO:AUTO ON", "1"),
        (":INP:IMP:AUTO ON", "1"),
        (":TRIG:SOUR IMM", "IMM"),
    )


def test_34401a_on_a_serial_port():
    dialogue = Dialogue("dvm", "keysight-34401a", SERIAL)
    start = [":SYST:REM", *identified("HEWLETT-PACKARD,34401A,0,11-5-2\r"), "*CLS", "*RST", (":ROUT:TERM?", "REAR")]
    with dialogue.expect(*start, (":SYST:ERR?", '+0,"No error"')) as meter:
        assert "rear terminals" in meter.initialise()[0]
    paced = setup_34401a()
    paced.insert(5, ("*OPC?", "1"))
    with dialogue.expect(*paced, (":READ?", "+5.98765430E-01\r"), (":READ?", "+9.90000000E+37")):
        meter.configure(0.7, 10)
        good, overload = meter.read(), meter.read()
    assert (good.value, good.range, good.status) == (0.59876543, 1, Status.OK)
    assert math.isnan(overload.value)
    assert overload.status == Status.OVERFLOW
    assert meter.settings()["high_impedance"] is True


def test_a_setting_that_did_not_take_is_named():
    dialogue = Dialogue("dvm", "keysight-34401a")
    exchanges = setup_34401a("+1.00000000E+00")[:-3]
    start = [*identified("HEWLETT-PACKARD,34401A,0,11-5-2"), "*CLS", "*RST", (":ROUT:TERM?", "FRON"), NO_ERROR]
    with dialogue.expect(*start) as meter:
        assert meter.initialise() == []
    with dialogue.expect(*exchanges, exchanges[-1]), pytest.raises(InstrumentError, match=r"nplc reads back as 1\.0"):
        meter.configure(0.7, 10)
    with pytest.raises(InstrumentError, match="not set up"):
        meter.read()


def test_keithley_2000():
    start = [*identified("KEITHLEY INSTRUMENTS INC.,MODEL 2000,1234567,A19  /A02  "), "*CLS", "*RST", NO_ERROR]
    setup = applied(
        (":INIT:CONT OFF", "0"),
        (':SENS:FUNC "VOLT:DC"', '"VOLT:DC"'),
        (":SENS:VOLT:RANG 10", "10.000000"),
        (":SENS:VOLT:NPLC 0.1", "0.10"),
        ":FORM:ELEM READ",
    )
    with Dialogue("dvm", "keithley-2000").expect(*start, *setup, (":READ?", "-1.23456789E+00")) as meter:
        meter.initialise()
        meter.configure(2, 0.1)
        assert meter.read()[:3] == pytest.approx((-1.23456789, 22e-6, 10))


@pytest.fixture
def u2331a():
    dialogue = Dialogue("daq", "keysight-u2331a")
    start = [*identified("Agilent Technologies,U2331A,TW1,A.2008"), "STOP", "*CLS", NO_ERROR]
    setup = applied(
        "STOP",
        "ROUT:SCAN (@102,101)",
        ("ROUT:CHAN:STYP SING,(@102)", "SING"),
        ("ROUT:CHAN:POL BIP,(@102)", "BIP"),
        ("ROUT:CHAN:RANG 0.25,(@102)", "0.25"),
        ("ROUT:CHAN:STYP DIFF,(@101)", "DIFF"),
        ("ROUT:CHAN:POL BIP,(@101)", "BIP"),
        ("ROUT:CHAN:RANG 10,(@101)", "10"),
        ("ACQ:SRAT 1000", "1000"),
        ("ACQ:POIN 2", "2"),
        ("TRIG:SOUR NONE", "NONE"),
        query=lambda command: f"{command.split(' ')[0]}? {command.partition(',')[2]}".strip(),
    )
    with dialogue.expect(*start, *setup, ("ROUT:SCAN?", "101,102")) as daq:
        daq.initialise()
        daq.configure([Channel(102, 0.21, differential=False), Channel(101, 10)], samples=2, rate_Hz=1000)
    return dialogue


def acquisition(data):
    polls = [("WAV:COMP?", "NO"), ("WAV:COMP?", "YES")]
    return [("DIG;:SYST:ERR?", '+0,"No error"'), *polls, ("WAV:DATA?", b"#800000008" + data)]


def test_u2331a_decodes_its_block_in_the_order_of_the_scan(u2331a):
    # The user's guide works through the bytes E0 31, which are 3.896 V on ±10 V.
    data = b"\xe0\x31" + struct.pack("<h", -1024 * 16) + b"\xe0\x31" + struct.pack("<h", -1026 * 16)
    with u2331a.expect(*acquisition(data)) as daq:
        shunt, cell = daq.read()
    assert cell.value == pytest.approx(3.896, abs=5e-4)
    assert shunt.value == pytest.approx(-1025 * 0.25 / 2048)
    # Identical codes say that nothing dithers the rounding, so averaging does not shrink it.
    assert cell.sigma == pytest.approx(10 / 2048 / math.sqrt(12))


@pytest.mark.parametrize("code", [2047, -2048])
def test_u2331a_flags_a_single_clipped_sample(u2331a, code):
    with u2331a.expect(*acquisition(struct.pack("<4h", 0, 0, code * 16, 0))) as daq:
        assert [reading.status for reading in daq.read()] == [Status.OK, Status.CLIPPED]


def test_u2331a_fetches_nothing_after_a_refused_start(u2331a):
    refusal = ("DIG;:SYST:ERR?", '-221,"Settings conflict"')
    with u2331a.expect(refusal, NO_ERROR) as daq, pytest.raises(InstrumentError, match="-221"):
        daq.read()
    with u2331a.expect("STOP", *acquisition(bytes(8))):
        assert daq.read()[0].value == 0


def test_u2331a_line(u2331a):
    with u2331a.expect("CONF:DIG:DIR OUTP,(@501)", "SOUR:DIG:DATA:BIT 1,2,(@501)") as daq:
        daq.write_line(3, True)
