"""Where real instruments differ from what the first drivers took for granted. Each failed against these simulators."""

import re
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError, ReplyError
from ivbench_drivers.roles import SourceSetup, TemperatureSetup
from ivbench_sim.instruments.models import MODELS
from tests.drivers.simulated import FAMILIES, bench_with, connect, started
from tests.drivers.wire import Dialogue, identified
from tests.sim.benches import terminal

SETUP = SourceSetup("voltage", max_level=0.7, limit=0.25)
ARMING = {"keithley-2400": ":OUTP:ENAB ON", "keithley-2600b": "smua.source.outputenableaction=smua.OE_OUTPUT_OFF"}


def switched_on(bench, setup=SETUP, **options):
    smu = connect(bench, "smu", options=options)
    smu.initialise()
    smu.configure(setup)
    smu.output_on()
    return smu


@pytest.mark.parametrize(("model", "volts"), [("keithley-2400", 20), ("keithley-2450", 2), ("keithley-2440", 4)])
def test_the_lowest_protection_that_fits_holds_a_source_that_has_lost_its_sense_lead(model, volts):
    bench = bench_with("smu", model)
    bench.mishaps.open_sense = bench.mishaps.open_contact = True
    states = bench.watch_cell()
    switched_on(bench)
    assert max(state.voltage for state in states) == pytest.approx(volts)


@pytest.mark.parametrize("role", ["smu", "dvm"])
def test_a_family_s_name_accepts_its_sisters_and_takes_their_figures(role):
    families = {"keithley-24[0-4]": "keithley-2400", "keithley-24[5-7]": "keithley-2450"}
    families |= {"keithley-26": "keithley-2600b", "keysight-344": "keysight-34401a"}
    for sister in MODELS[role]:
        family = next((name for start, name in families.items() if re.match(start, sister)), sister)
        by_family, by_name = (connect(bench_with(role, sister), role, name) for name in (family, sister))
        assert by_family.initialise() == by_name.initialise() == []
        assert by_family.info == by_name.info
        assert sister in ("keithley-2600b", "keysight-b2900") or by_family.info == catalog.describe(role, sister)


def test_a_sister_other_than_the_one_named_is_reported():
    smu = connect(bench_with("smu", "keithley-2401"), "smu", "keithley-2420")
    assert [note.topic for note in smu.initialise()] == ["sister"]
    assert smu.envelope() == [(21, 1.05)]


@pytest.mark.parametrize("model", ["keithley-2401", "keithley-2460", "keithley-2602a", "keithley-2636b"])
def test_a_sister_s_accuracy_is_labelled_as_assumed(model):
    _, smu = started("smu", model)
    assert all(entry.assumed for quantity in ("voltage", "current") for entry in smu.accuracy(quantity))


@pytest.mark.parametrize("model", catalog.models("smu"))
def test_every_corner_of_an_envelope_can_be_set_up_in_any_order(model):
    _, smu = started("smu", model)
    for volts, amperes in [*smu.envelope(), *smu.envelope()[::-1]]:
        smu.configure(SourceSetup("voltage", volts, amperes))
        smu.configure(SourceSetup("current", amperes, volts))
        assert smu.settings()["limit"] == pytest.approx(volts)


@pytest.mark.parametrize(("model", "lowest"), [("keithley-2634b", 1e-9), ("keithley-2636b", 1e-10)])
def test_the_most_sensitive_2600s_autorange_below_100_nA(model, lowest):
    smu = connect(bench_with("smu", model), "smu", "keithley-2600b")
    smu.initialise()
    smu.configure(replace(SETUP, autorange=True))
    smu.output_on()
    assert smu.read().current.range == lowest


@pytest.mark.parametrize("model", FAMILIES)
def test_a_lit_cell_stays_on_its_path_between_lists(model):
    bench = bench_with("smu", model)
    bench.set_shutter(True)
    smu = switched_on(bench)
    states = bench.watch_cell()
    for levels in np.linspace(0.02, 0.5, 12).reshape(4, 3).tolist():
        smu.run_list(levels, 0.0)
    assert len(states) >= 12
    assert all(state.driven for state in states)
    assert all(later.voltage >= earlier.voltage for earlier, later in pairwise(states))


@pytest.mark.parametrize("model", ["keithley-2400", "keysight-b2900"])
def test_a_list_keeps_the_source_range(model):
    bench = bench_with("smu", model)
    switched_on(bench).run_list([0.0, 0.1], 0.0)
    assert bench.instrument("smu").wired.voltage.source_range.span == 2


@pytest.mark.parametrize("model", ARMING)
def test_a_lid_switch_survives_the_reset_even_when_that_is_tried_twice(model):
    bench = bench_with("smu", model)
    terminal(bench, "smu").write(ARMING[model])
    bench.faults.inject("smu", "timeout", matching="LFR" if model == "keithley-2400" else "linefreq")
    smu = connect(bench, "smu")
    with suppress(ReplyError):
        smu.initialise()
    smu.initialise()
    smu.configure(SETUP)
    smu.output_on()
    bench.mishaps.lid_open = True
    bench.clock.sleep(1)
    assert not bench.output_is_on
    with pytest.raises(InstrumentError, match="Close the lid"):
        smu.output_on()


def test_old_firmware_keeps_its_interlock():
    bench = bench_with("smu", "keithley-2400")
    bench.instrument("smu").old_firmware = True
    terminal(bench, "smu").write(":OUTP:INT:STAT ON")
    switched_on(bench)
    assert bench.instrument("smu").wired.lid_switch


@pytest.mark.parametrize("model", ARMING)
@pytest.mark.parametrize("wanted", [True, False])
def test_the_set_up_can_arm_and_disarm_a_lid_switch(model, wanted):
    bench = bench_with("smu", model)
    bench.instrument("smu").wired.lid_switch = not wanted
    switched_on(bench, replace(SETUP, lid_switch=wanted))
    assert bench.instrument("smu").wired.lid_switch == wanted


def test_a_floating_lo_survives_the_reset_on_both_channels():
    bench = bench_with("smu", "keysight-b2900")
    panel = terminal(bench, "smu")
    panel.write(":OUTP1:LOW FLO;:OUTP2:LOW FLO")
    smu = switched_on(bench)
    assert panel.query(":OUTP1:LOW?;:OUTP2:LOW?") == "FLO;FLO"
    smu.configure(replace(SETUP, low_terminal="grounded"))
    assert panel.query(":OUTP1:LOW?;:OUTP2:LOW?") == "GRO;FLO"


def test_the_488_1_protocol_is_named_once_the_output_is_off():
    bench = bench_with("smu", "keithley-2400")
    bench.leave_output_on()
    bench.instrument("smu").protocol_488_1 = True
    with pytest.raises(InstrumentError, match=r"488\.1.*Choose SCPI"):
        connect(bench, "smu").initialise()
    assert not bench.output_is_on


@pytest.mark.parametrize("options", [{}, {"flow_control": "xon-xoff"}])
def test_nothing_is_lost_on_a_serial_line(options):
    smu = switched_on(bench_with("smu", "keithley-2400", serial=("smu",)), **options)
    levels = np.linspace(0.01, 0.5, 60).tolist()
    assert [point.voltage.value for point in smu.run_list(levels, 0.0)] == pytest.approx(levels, abs=2e-4)


def test_a_wrong_terminator_is_named():
    smu = connect(bench_with("smu", "keithley-2400", serial=("smu",)), "smu", options={"termination": "LF"})
    with pytest.raises(ReplyError, match="the terminator LF"):
        smu.initialise()


def test_a_2600b_left_in_binary_format():
    bench = bench_with("smu", "keithley-2600b")
    terminal(bench, "smu").write("format.data=format.REAL32")
    assert switched_on(bench).run_list([0.1, 0.2], 0.0)[1].voltage.value == pytest.approx(0.2, abs=1e-4)


def test_a_2510_is_asked_for_the_temperature_alone():
    assert started("temperature", "keithley-2510")[1].read().value == pytest.approx(298.15, abs=0.05)


@pytest.mark.parametrize("read_only", [True, False])
def test_a_reading_never_leaves_a_2510_switched_on(read_only):
    bench, controller = started("temperature", "keithley-2510")
    bench.instrument("temperature").reading_switches_on = True
    controller.configure(TemperatureSetup(280.0, 320.0, read_only=read_only))
    with pytest.raises(InstrumentError, match="mere thermometer") if read_only else nullcontext():
        controller.read()
    assert not bench.control_is_on


def test_a_2450_that_emulates_a_2400_gets_advice():
    with pytest.raises(InstrumentError, match=r"SCPI2400 command set.*Choose SCPI"):
        connect(bench_with("smu", "keithley-2400"), "smu", "keithley-2450").initialise()


@pytest.mark.parametrize("model", FAMILIES)
def test_the_mains_frequency_is_recorded(model):
    assert switched_on(bench_with("smu", model, line_frequency_Hz=60.0)).settings()["line_frequency_Hz"] == 60


@pytest.mark.parametrize(("serial", "ending"), [((), "\0\n"), (("smu",), "\0\r"), (("smu",), "\r\0")])
def test_nul_padding_is_no_garble(serial, ending):
    bench = bench_with("smu", "keithley-2400", serial=serial)
    bench.instrument("smu").reply_end = ending
    assert switched_on(bench).read().voltage.value == pytest.approx(0, abs=1e-4)


def test_a_nul_in_place_of_a_sign_is_still_garble():
    dialogue = Dialogue("temperature", "keithley-2510")
    exchanges = [identified("KEITHLEY,MODEL 2510,1,A09")[0], (":OUTP?", "1"), (":MEAS:TEMP?", "\x002.000000E+01")]
    with dialogue.expect(*exchanges) as controller, pytest.raises(ReplyError, match="garbled"):
        controller.read()


def test_a_2450_s_delay_is_rounded_up_to_its_shortest():
    sent = []
    smu = connect(bench_with("smu", "keithley-2450"), "smu", trace=lambda way, text: sent.append(text))
    smu.initialise()
    smu.configure(SETUP)
    smu.output_on()
    assert len(smu.run_list([0.1, 0.2], 1e-5)) == 2
    assert any(text.endswith(",5e-05") for text in sent)


@pytest.mark.parametrize("model", FAMILIES[:3])
def test_a_zero_that_is_taken_once_is_renewed_before_it_has_drifted(model):
    bench = bench_with("smu", model)
    smu = switched_on(bench, replace(SETUP, auto_zero=False))
    started_s = bench.clock.now()
    smu.read()
    assert bench.clock.now() - started_s < 0.045
    bench.clock.sleep(3600)
    reading = smu.read().current
    assert abs(reading.value) < 4 * reading.sigma
