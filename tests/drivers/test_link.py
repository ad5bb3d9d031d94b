import random
import threading
import time

import pytest
from pyvisa.constants import ControlFlow, Parity, StopBits

from ivbench_drivers import replies
from ivbench_drivers.errors import ConnectionLost, InstrumentError, ReplyError
from ivbench_drivers.link import Link
from ivbench_drivers.port import LinkSettings
from tests.drivers.wire import GPIB, SERIAL, SOCKET, Dialogue, Late, Wire

IDENTITY = "ACME,MODEL 1,42,1.0"
FOUR_NUMBERS = "+1.000000E-01,-1.470096E-08,+6.860023E+03,+2.151000E+04"


class Echo:
    """Answers `N? x` with x. `spoil` holds a function for each of the next replies."""

    def __init__(self, address=GPIB, **settings):
        self.spoil = []
        self.trace = []
        self.wire = Wire(self._answer)
        self.link = Link(
            self.wire, address, "Meter", LinkSettings(**settings), self.wire.clock, lambda *row: self.trace.append(row)
        )
        self.link.identify()

    def ask(self, number, busy_s=0.0):
        return self.link.query(f"N? {number}", replies.integer, busy_s)

    def _answer(self, message):
        if "?" not in message:
            return None
        reply = message.removeprefix("N? ").replace("*OPC?", "1").replace("*IDN?", IDENTITY)
        return self.spoil.pop(0)(reply) if self.spoil else reply


def late(seconds):
    return lambda reply: Late(reply, seconds)


def missing(reply):
    return None


def garbled(reply):
    return reply[:-1] + "\a"


@pytest.mark.parametrize(
    ("fault", "message"),
    [(late(4), "no reply to 'N\\? 1' within 3 s"), (missing, "no reply"), (garbled, "garbled reply")],
)
def test_a_failed_exchange_is_named_and_the_next_gets_its_own_reply(fault, message):
    meter = Echo()
    meter.spoil = [fault]
    with pytest.raises(ReplyError, match=f"Meter at {GPIB}: .*{message}"):
        meter.ask(1)
    assert [meter.ask(2), meter.ask(3)] == [2, 3]
    assert meter.wire.sent[-4:] == ["N? 1", "*IDN?", "N? 2", "N? 3"]


def test_a_late_reading_of_four_numbers_does_not_pass_for_the_identity():
    meter = Echo()
    meter.spoil = [lambda reply: Late(FOUR_NUMBERS, 4)]
    with pytest.raises(ReplyError):
        meter.ask(1)
    assert meter.ask(2) == 2


def test_a_late_marker_does_not_pass_for_the_next_one():
    meter = Echo()
    meter.spoil = [missing, late(4)]
    with pytest.raises(ReplyError):
        meter.ask(1)
    assert meter.ask(2) == 2
    assert meter.wire.sent[-3:] == ["*IDN?", "*OPC?;*IDN?", "N? 2"]


@pytest.mark.parametrize("seed", range(20))
def test_no_mix_of_faults_gives_a_query_the_reply_to_another(seed):
    chance, meter, answered = random.Random(seed), Echo(), 0
    faults = [late(4), late(7), late(20), missing, garbled, lambda reply: reply.encode()[:1] + b"\xff"]
    meter.spoil = [chance.choice(faults) if chance.random() < 0.25 else str for _ in range(1000)]
    for number in range(200):
        try:
            assert meter.ask(number) == number
            answered += 1
        except ReplyError:
            pass
    assert 50 < answered < 200


def test_a_silent_instrument_is_given_up_on():
    meter = Echo()
    meter.spoil = [missing] * 10
    for number in range(2):
        with pytest.raises(ReplyError, match="Check the cable"):
            meter.ask(number)
    assert meter.wire.clock.now() == pytest.approx(9)


def test_an_instrument_that_never_stops_talking_is_given_up_on():
    meter = Echo()
    meter.link.open()
    meter.wire.read_raw = lambda: meter.wire.clock.sleep(0.1) or b"+1.0E+00\n"
    with pytest.raises(ReplyError, match="keeps sending"):
        meter.ask(1)


def test_the_time_out_grows_with_the_work_asked_for():
    meter = Echo()
    meter.spoil = [late(140)]
    assert meter.ask(1, busy_s=100) == 1
    meter.ask(2)
    assert meter.wire.timeout == 3000


def test_ctrl_c_in_an_exchange_leaves_no_stale_reply():
    meter = Echo()
    read, meter.wire.read_raw = meter.wire.read_raw, lambda: (_ for _ in ()).throw(KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        meter.ask(1)
    meter.wire.read_raw = read
    assert meter.ask(2) == 2


def test_a_write_goes_out_at_once_while_replies_fail():
    meter = Echo()
    meter.spoil = [missing]
    with pytest.raises(ReplyError):
        meter.ask(1)
    before = meter.wire.clock.now()
    meter.link.write("OFF")
    assert meter.wire.sent[-2:] == ["N? 1", "OFF"]
    assert meter.wire.clock.now() == before


def test_a_lost_connection_can_be_opened_again():
    meter = Echo()
    meter.wire.unplugged = True
    with pytest.raises(ConnectionLost, match="connection is lost"):
        meter.ask(1)
    with pytest.raises(ConnectionLost, match="cannot be opened"):
        meter.link.open()
    with pytest.raises(ConnectionLost, match="closed"):
        meter.ask(2)
    meter.wire.unplugged = False
    meter.link.open()
    assert meter.ask(3) == 3


def test_a_garbled_identity_is_not_taken_for_another_instrument():
    meter = Echo()
    meter.spoil = [lambda reply: reply.replace("ACME", "ACNE")]
    with pytest.raises(ReplyError, match="just before"):
        meter.link.identify()


def test_a_poll_has_a_deadline():
    meter = Echo()
    with pytest.raises(ReplyError, match="the sweep did not finish within 18 s"):
        meter.link.wait_until(lambda: False, 10, "the sweep")
    assert meter.wire.clock.now() < 18.2


def test_threads_get_their_own_replies():
    meter, results = Echo(), {}
    read = meter.wire.read_raw
    meter.wire.read_raw = lambda: time.sleep(1e-4) or read()

    def work(number):
        results[number] = {meter.ask(number) for _ in range(25)}

    threads = [threading.Thread(target=work, args=(number,)) for number in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == {number: {number} for number in range(4)}


@pytest.mark.parametrize("text", ["A\nOUTP ON", "A\rB", "25 °C"])
def test_text_cannot_become_a_second_command(text):
    meter = Echo()
    with pytest.raises(InstrumentError, match="one line of ASCII"):
        meter.link.write(text)
    assert set(meter.wire.sent) == {"*IDN?"}


def test_messages_are_paced():
    meter = Echo(pause_s=0.05)
    before = meter.wire.clock.now()
    meter.link.write("A")
    meter.ask(1)
    meter.ask(2)
    assert meter.wire.clock.now() - before == pytest.approx(0.15)


def test_the_trace_holds_every_exchange_and_failure():
    meter = Echo()
    meter.trace.clear()
    meter.spoil = [garbled]
    with pytest.raises(ReplyError):
        meter.ask(12)
    assert meter.trace[:2] == [(">", "N? 12"), ("<", "1\\x07")]
    assert meter.trace[2][0] == "!"


@pytest.mark.parametrize("address", [GPIB, SOCKET, SERIAL])
@pytest.mark.parametrize("ending", [b"", b"\n"])
def test_a_block_may_hold_line_feeds_and_may_end_with_one(address, ending):
    meter = Echo(address)
    meter.spoil = [lambda reply: b"#800000004\n\r\n\xff" + ending]
    assert meter.link.query_block("DATA?", 4) == b"\n\r\n\xff"
    assert meter.ask(2) == 2


@pytest.mark.parametrize("block", [b"#800000004ab", b"#800000006abcdef", b"#900000004abcd", b"#800000004abcde"])
def test_a_block_of_the_wrong_shape_is_refused(block):
    meter = Echo()
    meter.spoil = [lambda reply: block]
    with pytest.raises(ReplyError):
        meter.link.query_block("DATA?", 4)
    assert meter.ask(2) == 2


@pytest.mark.parametrize(
    ("role", "model", "options", "expected"),
    [
        ("temperature", "lakeshore-336", {}, (57600, 7, Parity.odd, StopBits.one, ControlFlow.none, b"\n")),
        ("dvm", "keysight-34401a", {}, (9600, 7, Parity.even, StopBits.two, ControlFlow.dtr_dsr, b"\n")),
        ("dvm", "keithley-2000", {}, (4800, 8, Parity.none, StopBits.one, ControlFlow.none, b"\r")),
        ("smu", "keithley-2400", {}, (9600, 8, Parity.none, StopBits.one, ControlFlow.none, b"\r")),
        (
            "smu",
            "keithley-2400",
            {"baud_rate": 19200, "framing": "7E1", "termination": "CRLF"},
            (19200, 7, Parity.even, StopBits.one, ControlFlow.none, b"\r\n"),
        ),
    ],
)
def test_a_serial_port_is_set_up_with_pyvisa_enums(role, model, options, expected):
    dialogue = Dialogue(role, model, SERIAL, **options)
    with dialogue.expect("X") as driver:
        driver.link.write("X")
    wire = dialogue.wire
    assert (wire.baud_rate, wire.data_bits, wire.parity, wire.stop_bits, wire.flow_control, wire.raw[0][1:]) == expected
    assert isinstance(wire.parity, Parity)
    assert isinstance(wire.stop_bits, StopBits)


def test_silence_on_a_serial_port_names_its_settings():
    meter = Echo(SERIAL, baud_rate=57600, framing="7O1")
    meter.spoil = [missing]
    with pytest.raises(ReplyError, match="57600 baud, 7O1"):
        meter.ask(1)


@pytest.mark.parametrize("text", ["+1.234567E-0", "+1.234567", "", "nan", "+1.2E-03,", "+1_0.0E-03", "1.0E-03 V"])
def test_a_reading_must_be_a_whole_number_with_its_exponent(text):
    with pytest.raises(ValueError, match="expected"):
        replies.scientific(text)
