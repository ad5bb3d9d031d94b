"""Every command that the temperature controllers and the shutters are sent, with their replies."""

import pytest

from ivbench_drivers.errors import InstrumentError, SensorFault
from ivbench_drivers.roles import TemperatureSetup
from ivbench_drivers.shutters import PromptShutter
from tests.drivers.wire import NO_ERROR, SERIAL, Dialogue, applied, identified

READ_B = "RDGST? B;KRDG? B;HTRST? 2"


def accepted(command):
    return f"{command};*ESR?", "000\r"


@pytest.fixture
def lakeshore():
    """A 335 whose input B prefers Celsius."""
    dialogue = Dialogue("temperature", "lakeshore-335", SERIAL)
    start = ["EMUL 0", *identified("LSCI,MODEL335,335A1/#######,1.2\r"), ("*ESR?", "128")]
    with dialogue.expect(*start, ("RANGE? 1", "2"), ("RANGE? 2", "0"), ("*ESR?", "000")) as controller:
        assert "output 1, temperature control was found on" in controller.initialise()[0]
    with dialogue.expect(
        ("INTYPE? B", "2,1,3,0,2"),
        accepted("TLIMIT B,350.00"),
        ("TLIMIT? B", "+350.0"),
        ("OUTMODE? 2", "3,1,0"),
        accepted("RANGE 2,0"),
        accepted("OUTMODE 2,1,2,0"),
        ("OUTMODE? 2", "1,2,0"),
        accepted("RAMP 2,0,0"),
        ("RAMP? 2", "0,+010.0"),
        ("PID? 2", "+0050.0,+0020.0,+000.0"),
    ):
        controller.configure(TemperatureSetup(200, 350, sensor="B", loop=2, heater_range=2))
    return dialogue


def test_lakeshore_takes_its_setpoint_in_the_preferred_units(lakeshore):
    heating = [accepted("SETP 2,50.000"), ("SETP? 2", "+50.000"), accepted("RANGE 2,2"), ("RANGE? 2", "2")]
    with lakeshore.expect(*heating, (READ_B, "000;+323.140;0\r"), "RANGE 2,0") as controller:
        controller.set_target(323.15)
        controller.control_on()
        assert controller.read().value == 323.14
        controller.control_off()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("001;+298.150;0", "an invalid reading"),
        ("160;+0;0", "over range and sensor units over range"),
        ("000;+0.0000;0", "no valid reading"),
        ("000;+298.150;1", "heater on output 2 is open"),
    ],
)
def test_lakeshore_faults(lakeshore, reply, cause):
    with lakeshore.expect((READ_B, reply)) as controller, pytest.raises(SensorFault, match=cause):
        controller.read()


@pytest.mark.parametrize(
    ("exchanges", "cause"),
    [
        ([("SETP 2,50.000;*ESR?", "016")], "an execution error"),
        ([accepted("SETP 2,50.000"), ("SETP? 2", "+40.000")], r"reads back as 313\.15 K"),
    ],
)
def test_lakeshore_setpoint_that_did_not_take(lakeshore, exchanges, cause):
    with lakeshore.expect(*exchanges) as controller, pytest.raises(InstrumentError, match=cause):
        controller.set_target(323.15)


def test_keithley_2510():
    dialogue = Dialogue("temperature", "keithley-2510")
    start = [
        *identified("KEITHLEY INSTRUMENTS INC.,MODEL 2510,1,A09"),
        *applied("*CLS", ":FORM:ELEM TEMP", (":UNIT:TEMP CEL", "CEL")),
    ]
    # The new low limit is above the default high limit, so the high one goes first.
    limits = applied(
        (":SOUR:TEMP:PROT:HIGH 90", "90.000"), (":SOUR:TEMP:PROT:LOW 55", "55.000"), (":SOUR:TEMP:PROT:STAT ON", "1")
    )
    setup = [(":SOUR:FUNC:MODE?", "TEMP"), (":SOUR:TEMP:PROT:HIGH?", "50.000"), *limits]
    heating = [*applied((":SOUR:TEMP 75", "75.000")), *applied((":OUTP ON", "1"))]
    reading = (":MEAS:TEMP?", "+7.499000E+01")
    with dialogue.expect(*start, (":OUTP?", "0"), NO_ERROR, *setup, *heating, reading, (":OUTP?", "1")) as controller:
        controller.initialise()
        controller.configure(TemperatureSetup(328.15, 363.15))
        controller.set_target(348.15)
        controller.control_on()
        assert controller.read().value == pytest.approx(348.14)
    with dialogue.expect(reading, (":OUTP?", "0")), pytest.raises(SensorFault, match="switched its output off"):
        controller.read()
    with dialogue.expect((":MEAS:TEMP?", "+9.900000E+37")), pytest.raises(SensorFault, match="no valid reading"):
        controller.read()


def echoed(command, value=None):
    return command, f"{command}\r{'' if value is None else value + chr(13)}> ".encode()


NAME = echoed("id?", "THORLABS SC10 VERSION 1.07")
OPENED = [echoed("interlock?", "0"), echoed("closed?", "0")]


@pytest.fixture
def sc10():
    dialogue = Dialogue("shutter", "thorlabs-sc10", SERIAL)
    manual = [echoed("mode=1"), echoed("mode?", "1")]
    closing = [echoed("ens?", "1"), echoed("ens"), echoed("ens?", "0"), echoed("closed?", "1")]
    with dialogue.expect(*[NAME] * 3, echoed("closed?", "0"), *manual, *closing, echoed("interlock?", "0")) as shutter:
        assert "found open" in shutter.initialise()[0]
    return dialogue


def test_sc10_is_not_toggled_again_when_only_the_reply_was_lost(sc10):
    with sc10.expect(echoed("ens?", "0"), ("ens", None), NAME, echoed("ens?", "1"), *OPENED) as shutter:
        shutter.open()


def test_sc10_is_toggled_again_when_the_command_was_lost(sc10):
    again = [echoed("ens?", "0"), echoed("ens"), echoed("ens?", "1")]
    with sc10.expect(echoed("ens?", "0"), ("ens", None), NAME, *again, *OPENED) as shutter:
        shutter.open()


def test_sc10_interlock(sc10):
    with (
        sc10.expect(echoed("ens?", "1"), echoed("interlock?", "1")) as shutter,
        pytest.raises(InstrumentError, match="interlock is tripped"),
    ):
        shutter.open()


def test_the_operator_is_asked_only_when_the_shutter_must_move():
    requests = []
    shutter = PromptShutter(requests.append)
    assert shutter.is_open() is None
    for move in (shutter.close, shutter.close, shutter.open, shutter.open):
        move()
    assert [request.split()[0] for request in requests] == ["Close", "Open"]
    assert shutter.is_open()


def test_a_request_that_was_broken_off_leaves_the_shutter_unknown():
    def ask(request):
        if request.startswith("Open"):
            raise KeyboardInterrupt

    shutter = PromptShutter(ask)
    shutter.close()
    with pytest.raises(KeyboardInterrupt):
        shutter.open()
    assert shutter.is_open() is None
