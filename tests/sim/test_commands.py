"""The instruments as their manuals describe them, traps included, in plain commands."""

import random
import re

import numpy as np
import pytest
from pyvisa.errors import VisaIOError

from ivbench_drivers import catalog
from ivbench_drivers.roles import Channel, SourceSetup, TemperatureSetup
from ivbench_sim.instruments.models import MODELS
from ivbench_sim.spec import NoiseSpec, Wiring
from tests.sim.benches import ALL_MODELS, error_codes, make_bench, numbers, terminal


def lit(model, role="smu", **arguments):
    bench = make_bench(**{role: model}, **arguments)
    bench.set_shutter(True)
    return bench, terminal(bench, role)


def exchange(bench, connection, message):
    bench.clock.sleep(0.1)
    connection.write(message.encode("latin-1"), end=True)
    return connection.replies.pop().data.decode("latin-1").strip() if connection.replies else None


@pytest.mark.parametrize(
    "message",
    [
        ":SOUR:VOLT 0.25",
        "source:voltage:level:immediate:amplitude +2.5E-1",
        ":Sour1:Volt:Lev .25;",
        ":SOUR:VOLT:RANG 2;LEV 0.25",
        ":SOUR:FUNC VOLT;*CLS;VOLT 0.25",
        ":OUTP OFF; :SOUR:VOLT\t0.25",
    ],
)
def test_every_form_of_a_command_is_taken(message):
    _, smu = lit("keithley-2400")
    smu.write(message)
    assert smu.query(":SOUR:VOLT?;:SYST:ERR?") == '+2.500000E-01;0,"No error"'


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("keithley-2400", ":SOURC:VOLT 1", -113),
        ("keithley-2400", ":SOUR:VOLT 1;SOUR:VOLT 2", -113),
        ("keithley-2400", ":SOUR:VOLT", -109),
        ("keithley-2400", ":SOUR:VOLT 1,2", -108),
        ("keithley-2400", ":SOUR:VOLT 1_0", -104),
        ("keithley-2400", ":SOUR:VOLT 300", -222),
        ("keithley-2400", ":SOUR:VOLT:RANG 2;LEV 2.2", -222),
        ("keithley-2400", ":SOUR:FUNC POWER", -224),
        ("keithley-2400", ":SENS:FUNC CURR", -104),
        ("keithley-2400", ":SENS:CURR:NPLC 20", -222),
        ("keithley-2400", ":READ?", 803),
        ("keithley-2400", ":SENS:VOLT:RANG 2", 823),
        ("keithley-2400", ":SENS:CURR:RANG 1", 824),
        ("keithley-2400", ":SOUR:VOLT:RANG 200;:SENS:CURR:PROT 1", 826),
        ("keithley-2400", ":SOUR:LIST:VOLT " + ",".join("0" * 101), -223),
        ("keithley-2450", ":SENS:CURR:PROT 0.1", -113),
        ("keithley-2450", ":DIG:LINE1:STAT 0", -221),
        ("keysight-b2900", ":OUTP:ON:AUTO 0;:INIT (@1)", -221),
        ("keysight-b2900", ":MEAS? (@3)", -224),
    ],
)
def test_a_mistake_goes_to_the_error_queue_and_gets_no_reply(model, message, code):
    _, smu = lit(model)
    with pytest.raises(VisaIOError, match="TMO"):
        smu.query(message)
    assert error_codes(smu) == [code]


def test_a_command_error_ends_the_message_and_a_full_queue_says_so():
    bench, smu = lit("keithley-2400")
    for _ in range(30):
        smu.write(":NOSUCH;:OUTP ON")
    assert not bench.output_is_on
    assert error_codes(smu) == [-113] * 19 + [-350]


def test_reset_restores_the_2400s_limit_off_state_and_lines():
    bench, smu = lit("keithley-2400", wiring=Wiring(shutter="line"))
    smu.write(":SENS:CURR:PROT 0.5;:OUTP:SMOD HIMP;:SOUR2:TTL 0;:OUTP ON;*RST")
    assert smu.query(":SENS:CURR:PROT?;:OUTP:SMOD?;:OUTP?") == "+1.050000E-04;NORM;0"
    assert bench.shutter_is_open


@pytest.mark.parametrize(("state", "amperes"), [("NORM", 0.005), ("ZERO", 0.15), ("GUAR", 0.15), ("HIMP", 0)])
def test_the_2400s_off_states_load_a_lit_cell(state, amperes):
    bench, smu = lit("keithley-2400")
    smu.write(f":SENS:CURR:PROT 1;RANG 1;:OUTP:SMOD {state}")
    assert bench.cell_current_A == pytest.approx(amperes, rel=1e-3)


def test_a_fixed_range_clamps_the_2400_below_its_limit():
    _, smu = lit("keithley-2400")
    smu.write(":SENS:CURR:PROT 1;RANG 0.01;:OUTP ON")
    voltage, current, resistance, _, status = numbers(smu.query(":READ?"))
    assert (voltage, resistance) == (0.0, 9.91e37)
    assert current == pytest.approx(-0.0105, rel=1e-3)
    assert int(status) & (8 | 65536) == 65536


def test_measure_switches_the_2400_on_and_forgets_its_limit():
    bench, smu = lit("keithley-2400")
    smu.write(":SENS:CURR:PROT 1")
    assert numbers(smu.query(":MEAS:CURR?"))[1] == pytest.approx(-105e-6, rel=1e-3)
    assert bench.output_is_on


def test_a_2450_sweep_stops_at_the_limit_unless_told_not_to():
    _, smu = lit("keithley-2450")
    smu.write(":SOUR:VOLT:ILIM 0.2")
    counts = []
    for options in ("", ",1,BEST,OFF"):
        smu.write(f":TRAC:CLE;:SOUR:SWE:VOLT:LIN 0,1,11,0{options};:INIT;*WAI")
        counts.append(int(smu.query(":TRAC:ACT?")))
    assert counts == [8, 11]
    assert numbers(smu.query(':TRAC:DATA? 1,2,"defbuffer1",SOUR')) == pytest.approx([0, 0.1], abs=1e-4)


def test_a_2450_sweep_runs_in_the_background_and_an_abort_leaves_the_output_on():
    bench, smu = lit("keithley-2450")
    smu.write(":SOUR:VOLT:ILIM 0.2;:SOUR:SWE:VOLT:LIN 0,0.5,100,1;:INIT")
    bench.clock.sleep(10)
    smu.write(":ABOR")
    bench.clock.sleep(1000)
    assert smu.query(":TRAC:ACT?") == "8"
    assert bench.output_is_on


def test_the_2450_keeps_four_wire_sensing_for_each_measure_function():
    _, smu = lit("keithley-2450", wiring=Wiring(lead_resistance_ohm=1.0))
    smu.write(':SOUR:FUNC CURR;CURR -0.1;:SENS:CURR:RSEN ON;:SENS:FUNC "VOLT";:OUTP ON')
    two_wire = float(smu.query(":READ?"))
    assert float(smu.query(":SENS:VOLT:RSEN ON;:READ?")) - two_wire == pytest.approx(0.1, abs=2e-3)


def test_the_b2900s_protection_switches_off_at_the_limit():
    bench, smu = lit("keysight-b2900")
    smu.write(":OUTP ON")
    assert bench.output_is_on
    smu.write(":OUTP:PROT ON")
    assert not bench.output_is_on


def test_the_2600b_prints_current_then_voltage_and_overflows_a_fixed_range():
    _, smu = lit("keithley-2600b")
    smu.write("smua.source.levelv = 0.25; smua.source.output = smua.OUTPUT_ON")
    current, voltage = map(float, smu.query("print(smua.measure.iv())").split("\t"))
    assert (current, voltage) == pytest.approx((-0.1497, 0.25), abs=1e-3)
    assert smu.query("smua.measure.rangei=0.01 print(smua.measure.i(), nothing)") == "9.91000e+37\tnil"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (":SOUR:VOLT 1", -285),
        ("smua.source.output=1 print(", -285),
        ("SMUA.source.output=1", -286),
        ("smua.source.output=smua.ON", -286),
        ("smua.measure.nplc=30", -222),
        ("digio.writebit(1)", -286),
    ],
)
def test_a_mistake_in_tsp_goes_to_the_error_queue(line, code):
    bench, smu = lit("keithley-2600b")
    smu.write(line)
    assert float(smu.query("print(errorqueue.next())").split("\t")[0]) == code
    assert not bench.output_is_on


def test_a_34401a_loads_the_cell_until_told_not_to_and_overloads():
    bench = make_bench(smu="keithley-2400", dvm="keysight-34401a")
    smu, dvm = terminal(bench, "smu"), terminal(bench, "dvm")
    smu.write(":SOUR:VOLT -1;:SENS:CURR:PROT 0.01;:OUTP ON")
    loaded = bench.cell_current_A
    dvm.write("INP:IMP:AUTO ON")
    assert loaded - bench.cell_current_A == pytest.approx(1e-7, rel=0.01)
    assert float(dvm.query("VOLT:RANG 0.1;:READ?")) == -9.9e37
    assert dvm.query("CONF:VOLT:DC 10,0.001;:INP:IMP:AUTO?;:VOLT:NPLC?") == "0;+2.000000E-02"


def test_a_keithley_2000_runs_free_until_reset():
    _, dvm = lit("keithley-2000", "dvm")
    dvm.write(":READ?")
    assert error_codes(dvm) == [-213]
    assert float(dvm.query("*RST;:READ?")) == pytest.approx(0.562, abs=1e-3)


@pytest.mark.parametrize(
    ("routing", "code"),
    [("RANG 10,(@101)", 115), ("RANG 0.5,(@101)", 2047), ("POL UNIP,(@101);RANG 1,(@101)", 254)],
)
def test_the_daq_sends_left_justified_12_bit_codes_and_clips(routing, code):
    bench, daq = lit("keysight-u2331a", "daq", noise=NoiseSpec(voltage_V=0.0))
    daq.write(f"ROUT:CHAN:{routing};:ROUT:SCAN (@101,110);:ACQ:POIN 3;:DIG")
    assert daq.query("WAV:COMP?") == "NO"
    bench.clock.sleep(0.003)
    daq.write("WAV:DATA?")
    daq.read_termination = None
    block = daq.read_raw()
    words = np.frombuffer(block[10:], "<i2")
    assert block[:10] == b"#800000012"
    assert words[::2].tolist() == [code * 16] * 3
    assert all(word % 16 == 0 and abs(word) < 80 for word in words[1::2])


def test_a_lake_shore_takes_its_setpoint_in_the_preferred_units_and_stops_at_its_limit():
    bench = make_bench(temperature="lakeshore-336")
    connection = bench.connect("temperature")
    assert exchange(bench, connection, "INTYPE A,2,1,0,1,2;SETP 1,60;RAMP 1,1,6;RANGE 1,3;*ESR?") == "0"
    assert exchange(bench, connection, "SETP 1,90;TLIMIT A,350;SETP? 1;RAMPST? 1") == "+060.000;1"
    bench.clock.sleep(99.9)
    assert exchange(bench, connection, "SETP? 1") == "+070.000"
    while bench.control_is_on:
        bench.clock.sleep(1)
    assert bench.cell_temperature_K == pytest.approx(350, abs=0.2)
    assert exchange(bench, connection, "KRDG? E;NOSUCH;*ESR?") == "48"


def test_a_2510_switches_off_above_its_default_limit():
    bench, controller = lit("keithley-2510", "temperature")
    controller.write(":SOUR:TEMP 60;:OUTP ON")
    while bench.control_is_on:
        bench.clock.sleep(0.1)
    assert bench.cell_temperature_K == pytest.approx(323.15, abs=0.1)


def test_the_sc10_toggles_and_echoes():
    bench = make_bench(shutter="thorlabs-sc10", wiring=Wiring(shutter="instrument"))
    connection = bench.connect("shutter")
    replies = [exchange(bench, connection, line) for line in ("ens", "closed?", "ens", "closed?")]
    assert replies == ["ens\r>", "closed?\r0\r>", "ens\r>", "closed?\r1\r>"]


def driver_traffic(role, model):
    bench, sent = make_bench(**{role: model}), []
    instrument = catalog.connect(
        role,
        model,
        bench.addresses[role],
        manager=bench.manager,
        clock=bench.clock,
        trace=lambda way, text: way == ">" and sent.append(text),
    )
    instrument.initialise()
    setups = {
        "smu": [SourceSetup("voltage", 1.0, 0.1)],
        "dvm": [1.0, 1],
        "daq": [[Channel(101, 1.0)], 5, 1e3],
        "temperature": [TemperatureSetup(250.0, 350.0)],
    }
    if role in setups:
        instrument.configure(*setups[role])
        if role == "smu":
            instrument.output_on()
            instrument.run_list([0.0, 0.1], 0.0)
        instrument.read()
    return sent


@pytest.mark.parametrize(("role", "model"), ALL_MODELS)
def test_no_mangled_command_crashes_an_instrument(role, model):
    chance, sent = random.Random(1), driver_traffic(role, model)
    pieces = ["", "0", "-1", "1e999", "1e-320", "99", "MAX", "nil", '"', "(", "{}", ",", ";", ":", "?", "\xb5", "CURR"]
    bench = make_bench(**{role: model})
    connection = bench.connect(role)
    for _ in range(1500):
        tokens = re.findall(r"[\w.]+|.", chance.choice(sent))
        if chance.random() < 0.7:
            tokens[chance.choice([-1, chance.randrange(len(tokens))])] = chance.choice(pieces)
        exchange(bench, connection, "".join(tokens))
    connection.replies.clear()
    assert MODELS[role][model].identity.strip() in exchange(bench, connection, "id?" if role == "shutter" else "*IDN?")
