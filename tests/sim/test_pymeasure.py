"""Drivers that were written for the real instruments, by others, as a check on the simulators."""

import pytest
from pymeasure.adapters import VISAAdapter

from ivbench_sim.server import BenchServer
from tests.sim.benches import make_bench

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def drivers(serial_ports):
    """Imported late, since PyMeasure lists the serial ports as it loads."""
    from pymeasure.instruments import hp, keithley

    return {"2400": keithley.Keithley2400, "2450": keithley.Keithley2450, "34401A": hp.HP34401A}


@pytest.fixture(params=["pyvisa-sim", "socket"])
def attach(request):
    def attach(role, model):
        bench = make_bench(**{role: model})
        bench.set_shutter(True)
        address, library = bench.addresses[role], bench.manager.visalib
        if request.param == "socket":
            server = BenchServer(bench)
            server.start()
            request.addfinalizer(server.close)
            address, library = server.addresses[role], "@py"
        adapter = VISAAdapter(address, visa_library=library, read_termination="\n")
        request.addfinalizer(adapter.close)
        return adapter

    return attach


def test_the_2400(attach, drivers):
    smu = drivers["2400"](attach("smu", "keithley-2400"))
    smu.reset()
    smu.use_front_terminals()
    smu.wires = 4
    smu.apply_voltage(voltage_range=2, compliance_current=0.5)
    smu.measure_current(nplc=1, current=0.5, auto_range=False)
    smu.source_voltage = 0.5
    smu.enable_source()
    assert smu.measure_all()["current"] == pytest.approx(-0.1227, rel=1e-3)
    # This property sends :MEASURE:CURRENT?, which puts the limit back to 105 µA.
    assert smu.current == pytest.approx(-105e-6, rel=1e-3)
    smu.apply_current(compliance_voltage=2)
    smu.measure_voltage()
    assert smu.voltage == pytest.approx(0.5621, rel=1e-3)
    smu.shutdown()
    assert not smu.source_enabled
    assert smu.check_errors() == []


def test_the_2450(attach, drivers):
    smu = drivers["2450"](attach("smu", "keithley-2450"))
    smu.reset()
    smu.use_front_terminals()
    smu.apply_voltage(voltage_range=2, compliance_current=0.5)
    smu.measure_current(nplc=1, current=0.5, auto_range=False)
    smu.source_voltage = 0.1
    smu.enable_source()
    assert smu.current == pytest.approx(-0.1499, rel=1e-3)
    smu.apply_current(compliance_voltage=2)
    smu.measure_voltage()
    assert smu.voltage == pytest.approx(0.5621, rel=1e-3)
    smu.shutdown()
    assert not smu.source_enabled
    assert smu.check_errors() == []


def test_the_34401a(attach, drivers):
    dvm = drivers["34401A"](attach("dvm", "keysight-34401a"))
    dvm.reset()
    dvm.function_ = "DCV"
    dvm.range_ = 1
    dvm.nplc = 1
    dvm.autozero_enabled = True
    dvm.auto_input_impedance_enabled = True
    dvm.trigger_source = "IMM"
    assert (dvm.range_, dvm.nplc, dvm.autorange, dvm.terminals_used) == (1, 1, False, "FRONT")
    assert dvm.reading == pytest.approx(0.5621, rel=1e-3)
    dvm.sample_count = 3
    dvm.init_trigger()
    assert dvm.stored_reading == pytest.approx([0.5621] * 3, rel=1e-3)
    assert dvm.check_errors() == []
