"""Every command that the source-measure units are sent, in order, with the replies that their manuals describe."""

import math

import pytest

from ivbench_drivers.errors import InstrumentError, ReplyError
from ivbench_drivers.roles import SourceSetup, Status
from tests.drivers.wire import NO_ERROR, Dialogue, applied, identified

SETUP = SourceSetup("voltage", max_level=0.7, limit=0.2)
OFF_2400 = [":ABOR", ":OUTP:SMOD HIMP", ":OUTP OFF"]
OFF_2450 = [":ABOR", ":OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP", ":OUTP OFF"]
OFF_2600 = ["smub.abort()", "smub.source.offmode=smub.OUTPUT_HIGH_Z", "smub.source.output=0"]
OFF_B2900 = [":ABOR (@1)", ":OUTP1:OFF:MODE HIZ", ":OUTP1 OFF"]
IDENTITY_2400 = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"
IDENTITY_2450 = "KEITHLEY INSTRUMENTS,MODEL 2450,04512345,1.6.7c"
NO_TSP_ERROR = ("print(errorqueue.next())", "0.0000000e+00\tQueue Is Empty\t0.0000000e+00\t1.0000000e+00")
MAINS = (":SYST:LFR?;*OPC?", "50;1")
PANEL_2400 = ["*CLS", (":SYST:MEP:STAT?", "1"), (":OUTP:ENAB?", "0")]


def reset_2400(lines):
    reset = f"*RST;:OUTP:SMOD HIMP;:SOUR2:TTL {lines}"
    return [(":SOUR2:TTL:ACT?;*OPC?", f"{lines};1"), reset, (":OUTP:SMOD?", "HIMP"), MAINS]


@pytest.fixture
def k2400():
    dialogue = Dialogue("smu", "keithley-2400")
    start = [(":OUTP?", "1"), *OFF_2400, *PANEL_2400, *reset_2400(14)]
    with dialogue.expect(*identified(IDENTITY_2400), *start, NO_ERROR) as smu:
        assert "found on" in smu.initialise()[0]
    setup = applied(
        (":ROUT:TERM FRON", "FRON"),
        (":OUTP:SMOD HIMP", "HIMP"),
        (":SOUR:FUNC VOLT", "VOLT"),
        ":SOUR:VOLT:MODE FIX",
        ":SOUR:VOLT 0",
        ":SENS:FUNC:CONC ON",
        ':SENS:FUNC "VOLT","CURR"',
        (":SYST:RSEN ON", "1"),
        (":SOUR:VOLT:PROT 20", "2.000000E+01"),
        ":SENS:CURR:RANG:AUTO ON",
        (":SENS:CURR:PROT 0.2", "2.000000E-01"),
        (":SOUR:VOLT:RANG 2", "2.10"),
        (":SENS:CURR:RANG 1", "1.050000E+00"),
        (":SENS:CURR:NPLC 1", "1.00"),
        (":SYST:AZER:STAT ON", "1"),
        ":FORM:ELEM VOLT,CURR,TIME,STAT",
        ":TRIG:COUN 1",
        ":SOUR:DEL 0",
    )
    with dialogue.expect(*OFF_2400, *setup, (":OUTP?", "0"), ":OUTP ON", (":OUTP?", "1")):
        smu.configure(SETUP)
        smu.output_on()
    return dialogue


def reply_2400(current="-1.470096E-01", status=0, time_s=6860.023):
    return f"+5.000100E-01,{current},{time_s:+E},{22532 + status:+E}"


def test_2400_point(k2400):
    with k2400.expect(":SOUR:VOLT 0.5", (":READ?", reply_2400()), *OFF_2400) as smu:
        smu.set_level(0.5)
        point = smu.read()
        smu.output_off()
    assert (point.voltage.value, point.voltage.range) == (0.50001, 2)
    assert (point.current.value, point.current.range, point.current.status) == (-0.1470096, 1, Status.OK)


@pytest.mark.parametrize(
    ("reply", "status"),
    [
        (reply_2400(status=8), Status.COMPLIANCE),
        (reply_2400(status=65536), Status.COMPLIANCE),
        (reply_2400(status=1), Status.OVERFLOW),
        (reply_2400("+9.910000E+37"), Status.OVERFLOW),
        (reply_2400("-9.900000E+37"), Status.OVERFLOW),
    ],
)
def test_2400_status(k2400, reply, status):
    with k2400.expect((":READ?", reply)) as smu:
        current = smu.read().current
    assert current.status == status
    assert math.isnan(current.value) == (status == Status.OVERFLOW)


@pytest.mark.parametrize("reply", [reply_2400(status=-2048), reply_2400("-1.470096E+01"), reply_2400()[:-1]])
def test_2400_refuses_a_setpoint_an_impossible_value_and_a_cut_reply(k2400, reply):
    with k2400.expect((":READ?", reply)) as smu, pytest.raises(ReplyError):
        smu.read()


def test_2400_list(k2400):
    load = [":SOUR:LIST:VOLT 0,0.5", ":SOUR:SWE:RANG FIX", ":SOUR:VOLT:MODE LIST", ":TRIG:COUN 2"]
    load += [":SOUR:DEL 0.01", ":SYST:TIME:RES"]
    data = (":READ?", f"{reply_2400(time_s=0.25)},{reply_2400(status=8, time_s=0.75)}")
    hold = [":SOUR:VOLT 0.5", ":ABOR", ":SOUR:VOLT:MODE FIX", ":TRIG:COUN 1", ":SOUR:DEL 0"]
    with k2400.expect(*load, NO_ERROR, data, *hold, NO_ERROR) as smu:
        points = smu.run_list([0, 0.5], 0.01)
    assert [(point.time_s, point.current.status) for point in points] == [(0, Status.OK), (0.5, Status.COMPLIANCE)]


def test_2400_line_leaves_the_other_lines_as_found(k2400):
    with k2400.expect(":SOUR2:TTL 10", (":SOUR2:TTL:ACT?;*OPC?", "10;1")) as smu:
        smu.write_line(3, False)
        assert smu.line_is_high(3) is False


def test_the_whole_error_queue_is_reported(k2400):
    entries = ['-113,"Undefined header"', '-410,"Query interrupted"', '+823,"Invalid with source read-back on"']
    exchanges = [(":SYST:ERR?", entry) for entry in entries]
    with k2400.expect(*exchanges, NO_ERROR) as smu, pytest.raises(InstrumentError, match=r"-113 \([\w ]*\), 823"):
        smu.check_errors()


def test_an_output_that_stays_off_is_reported(k2400):
    with k2400.expect(":OUTP ON", (":OUTP?", "0"), NO_ERROR) as smu, pytest.raises(InstrumentError, match="interlock"):
        smu.output_on()


def test_an_output_found_on_is_still_reported_after_a_retry():
    dialogue = Dialogue("smu", "keithley-2400")
    first = [*identified(IDENTITY_2400), (":OUTP?", "1"), *OFF_2400, *PANEL_2400, (":SOUR2:TTL:ACT?;*OPC?", "1")]
    with dialogue.expect(*first) as smu, pytest.raises(ReplyError):
        smu.initialise()
    reset = [*PANEL_2400[:2], *reset_2400(15), NO_ERROR]
    with dialogue.expect(*identified(IDENTITY_2400), (":OUTP?", "0"), *OFF_2400, *reset):
        assert "found on" in smu.initialise()[0]


def test_another_instrument_is_sent_nothing_but_the_identity_query():
    with (
        Dialogue("smu", "keithley-2400").expect(*identified(IDENTITY_2450)) as smu,
        pytest.raises(InstrumentError, match=r"another instrument answers: .*MODEL 2450"),
    ):
        smu.initialise()


@pytest.mark.parametrize("language", ["TSP", "SCPI2400"])
def test_2450_in_another_command_set(language):
    with (
        Dialogue("smu", "keithley-2450").expect(*identified(IDENTITY_2450), ("*LANG?", language)) as smu,
        pytest.raises(InstrumentError, match=f"{language} command set.*off and on"),
    ):
        smu.initialise()


def test_2450_sourcing_current():
    dialogue = Dialogue("smu", "keithley-2450")
    start = [("*LANG?", "SCPI"), (":OUTP?", "0"), *OFF_2450, "*CLS", f"*RST;{OFF_2450[1]}", MAINS, NO_ERROR]
    with dialogue.expect(*identified(IDENTITY_2450), *start) as smu:
        assert smu.initialise() == []
    setup = applied(
        (":ROUT:TERM REAR", "REAR"),
        (":OUTP:CURR:SMOD HIMP", "HIMP"),
        (":SOUR:FUNC CURR", "CURR"),
        ":SOUR:CURR 0",
        (':SENS:FUNC "VOLT"', '"VOLT:DC"'),
        (":SOUR:CURR:READ:BACK ON", "1"),
        (":SENS:VOLT:RSEN ON", "1"),
        (":SOUR:VOLT:PROT PROT2", "PROT2"),
        ":SENS:VOLT:RANG:AUTO ON",
        (":SOUR:CURR:VLIM 1", "1"),
        (":SOUR:CURR:RANG 0.1", "0.1"),
        (":SENS:VOLT:RANG 2", "2"),
        (":SENS:VOLT:NPLC 0.1", "0.1"),
        (":SENS:VOLT:AZER ON", "1"),
        no_error=(":SYST:ERR?", '0,"No error;0;0 0"'),
    )
    with dialogue.expect(*OFF_2450, *setup, (":OUTP?", "0"), ":OUTP ON", (":OUTP?", "1")):
        smu.configure(SourceSetup("current", 0.05, 1.0, nplc=0.1, terminals="rear"))
        smu.output_on()
    with dialogue.expect((':READ? "defbuffer1",SOURSTAT,SOUR,READ', "168,4.000000E-02,1.000000E+00")):
        point = smu.read()
    assert (point.voltage.value, point.current.value, point.voltage.status) == (1, 0.04, Status.COMPLIANCE)
    name = '"CurrCustomSweepList"'
    blocks = [
        f"CONF:REC 1,{name},1",
        "BRAN:ALW 2,4",
        f"CONF:NEXT 3,{name}",
        "DEL:CONS 4,0",
        "MEAS 5",
        "BRAN:COUN 6,1,3",
    ]
    load = [":SOUR:LIST:CURR 0.01", ':TRIG:LOAD "Empty"', *(f":TRIG:BLOC:{block}" for block in blocks)]
    load += [':TRAC:CLE "defbuffer1"', NO_ERROR, ":INIT"]
    polls = [(':TRAC:ACT? "defbuffer1"', count) for count in "01"]
    data = (':TRAC:DATA? 1,1,"defbuffer1",REL,SOURSTAT,SOUR,READ', "0.000000,136,1.000000E-02,5.500000E-01")
    with dialogue.expect(*load, *polls, "*WAI", data, ":SOUR:CURR 0.01", ":ABOR", NO_ERROR):
        assert smu.run_list([0.01], 0)[0].voltage.value == 0.55


def test_2600b_on_its_second_channel():
    dialogue = Dialogue("smu", "keithley-2600b", channel=2)
    off, on = (("print(smub.source.output)", f"{state}.00000e+00") for state in (0, 1))
    lid = ("print(smub.source.outputenableaction)", "1.00000e+00")
    reset = [lid, "errorqueue.clear()", f"smub.reset() {OFF_2600[1]} smub.source.outputenableaction=1"]
    reset += [
        "format.data=format.ASCII",
        "format.asciiprecision=8",
        lid,
        ("print(localnode.linefreq)", "6.0000000e+01"),
    ]
    identity = "Keithley Instruments Inc., Model 2602B, 4012345, 3.0.0"
    with dialogue.expect(*identified(identity), off, *OFF_2600, *reset, NO_TSP_ERROR) as smu:
        smu.initialise()
    setup = applied(
        ("smub.source.offmode=smub.OUTPUT_HIGH_Z", "2.0000000e+00"),
        ("smub.source.func=smub.OUTPUT_DCVOLTS", "1.0000000e+00"),
        "smub.source.levelv=0",
        ("smub.sense=smub.SENSE_REMOTE", "1.0000000e+00"),
        ("smub.source.limiti=0.2", "2.0000000e-01"),
        ("smub.source.rangev=1", "1.0000000e+00"),
        ("smub.measure.rangei=1", "1.0000000e+00"),
        ("smub.measure.nplc=1", "1.0000000e+00"),
        ("smub.measure.autozero=smub.AUTOZERO_AUTO", "2.0000000e+00"),
        "smub.measure.delay=0",
        no_error=NO_TSP_ERROR,
        query=lambda command: f"print({command.split('=')[0]})",
    )
    query = "iv_i,iv_v=smub.measure.iv() print(iv_i,iv_v,smub.source.compliance)"
    reading = ["smub.source.levelv=0.5", (query, "-1.2500000e-01\t5.0000000e-01\tfalse")]
    with dialogue.expect(*OFF_2600, *setup, off, "smub.source.output=1", on, *reading):
        smu.configure(SETUP)
        smu.output_on()
        smu.set_level(0.5)
        point = smu.read()
    assert (point.voltage.value, point.current.value, point.current.status) == (0.5, -0.125, Status.OK)


def test_b2900():
    dialogue = Dialogue("smu", "keysight-b2900")
    start = [(":OUTP2?", "1"), (":OUTP1?", "0"), *OFF_B2900]
    lows = [(":OUTP1:LOW?", "FLO"), (":OUTP2:LOW?", "GRO")]
    start += [*lows, "*CLS", "*RST;:OUTP1:OFF:MODE HIZ;:OUTP2:OFF:MODE HIZ;:OUTP1:LOW FLO;:OUTP2:LOW GRO", *lows, MAINS]
    with dialogue.expect(*identified("Keysight Technologies,B2902B,MY1,5.0.2029.1911"), *start, NO_ERROR) as smu:
        assert "channel 2 was found on" in smu.initialise()[0]
    setup = applied(
        (":OUTP1:OFF:MODE HIZ", "HIZ"),
        (":OUTP1:ON:AUTO OFF", "0"),
        (":OUTP1:PROT OFF", "0"),
        (":SOUR1:FUNC:MODE VOLT", "VOLT"),
        ":SOUR1:VOLT:MODE FIX",
        ":SOUR1:VOLT 0",
        ':SENS1:FUNC "VOLT","CURR"',
        (":SENS1:REM ON", "1"),
        ":SOUR1:VOLT:RANG:AUTO OFF",
        (":SENS1:CURR:PROT 0.2", "+2.00000000E-001"),
        (":SOUR1:VOLT:RANG 2", "+2.00000000E+000"),
        (":SENS1:CURR:RANG:AUTO OFF", "0"),
        (":SENS1:CURR:RANG 1", "+1.00000000E+000"),
        (":SENS1:CURR:NPLC 1", "+1.00000000E+000"),
        ":FORM:ELEM:SENS VOLT,CURR,TIME,STAT",
        ":TRIG1:ALL:COUN 1",
        ":TRIG1:ACQ:DEL 0",
    )
    reading = (":MEAS? (@1)", "+6.000000E-01,+2.000000E-01,+1.000000E+00,+2.000000E+00")
    with dialogue.expect(*OFF_B2900, *setup, (":OUTP1?", "0"), ":OUTP1 ON", (":OUTP1?", "1"), reading):
        smu.configure(SETUP)
        smu.output_on()
        point = smu.read()
    assert (point.voltage.value, point.current.value, point.current.status) == (0.6, 0.2, Status.COMPLIANCE)
