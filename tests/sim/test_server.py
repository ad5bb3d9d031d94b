import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
import pyvisa

from ivbench_drivers import catalog
from ivbench_drivers.roles import Channel, SourceSetup
from ivbench_sim.server import BenchServer
from ivbench_sim.spec import Wiring
from tests.sim.benches import make_bench


@pytest.fixture
def bench():
    return make_bench(
        smu="keithley-2400",
        dvm="keysight-34401a",
        daq="keysight-u2331a",
        temperature="lakeshore-336",
        shutter="thorlabs-sc10",
        wiring=Wiring(shutter="instrument"),
    )


@pytest.fixture
def server(bench):
    with BenchServer(bench) as server:
        yield server


def connect(server, role):
    _, host, port, _ = server.addresses[role].split("::")
    assert host == "127.0.0.1"
    return socket.create_connection((host, int(port)), timeout=10)


def ask(client, message):
    client.sendall(message + b"\n")
    with client.makefile("rb") as replies:
        return replies.readline()


def test_the_drivers_work_through_pyvisa_py_and_the_meters_see_each_new_level(bench, server):
    manager = pyvisa.ResourceManager("@py")
    smu, dvm, daq, temperature, shutter = drivers = [
        catalog.connect(role, model, server.addresses[role], manager=manager, clock=bench.clock)
        for role, model in bench.spec.instruments.items()
    ]
    for each in drivers:
        each.initialise()
    shutter.open()
    smu.configure(SourceSetup("voltage", 0.7, 0.5))
    dvm.configure(0.7, 0.02)
    daq.configure([Channel(101, 0.7)], 100, 1e5)
    smu.output_on()
    assert smu.read().current.value == pytest.approx(-0.15, rel=1e-3)
    for step in range(200):
        smu.set_level(step % 2 / 2)
        reading = dvm.read() if step % 3 else daq.read()[0]
        assert reading.value == pytest.approx(step % 2 / 2, abs=1e-3)
    assert temperature.read().value == pytest.approx(298.2, abs=0.5)
    for each in drivers:
        each.disconnect()


def test_clients_at_once_get_their_own_replies_from_one_instrument(server):
    def converse(count):
        with connect(server, "smu") as client:
            return {ask(client, b";".join([b"*OPC?"] * count)) for _ in range(50)}

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(converse, range(1, 7))) == [{b";".join([b"1"] * n) + b"\n"} for n in range(1, 7)]
    with connect(server, "smu") as first, connect(server, "smu") as second:
        ask(first, b":OUTP ON;*OPC?")
        assert ask(second, b":OUTP?") == b"1\n"


def test_a_message_may_come_in_parts_and_a_client_may_leave_at_any_time(server):
    with connect(server, "smu") as steady:
        steady.sendall(b"*ID")
        with connect(server, "smu") as abrupt:
            abrupt.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            abrupt.sendall(b"\xff\x00\n*IDN?\n:OUTP O")
        assert ask(steady, b"N?\r").startswith(b"KEITHLEY")


def test_a_client_that_does_not_read_holds_up_no_other(server):
    with connect(server, "daq") as idle, connect(server, "dvm") as other:
        idle.sendall(b"ACQ:SRAT 3e6;POIN 1e6;:DIG\n")
        ask(other, b"READ?")
        idle.sendall(b"WAV:DATA?\n" * 8)
        assert idle.recv(2) == b"#8"
        assert ask(other, b"*OPC?") == b"1\n"


def test_a_disconnection_and_closing_the_server_end_the_connections(bench, server):
    with connect(server, "smu") as smu, connect(server, "dvm") as dvm:
        bench.faults.inject("smu", "disconnect")
        assert ask(smu, b"*IDN?") == b""
        assert ask(dvm, b"*OPC?") == b"1\n"
        server.close()
        assert dvm.recv(1) == b""
