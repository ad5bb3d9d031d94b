"""USB and GPIB with no vendor's VISA. Nothing here searches a real bus or leaves loopback."""

import re
import socket
import threading
import time
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from ivbench_drivers import buses, catalog
from ivbench_drivers.errors import ConnectionLost
from ivbench_drivers.prologix import PrologixManager
from ivbench_drivers.roles import SourceSetup
from tests.drivers.simulated import bench_with

CLOCK = SimpleNamespace(now=time.monotonic, sleep=time.sleep)


@pytest.mark.parametrize("module", ["usb", "libusb_package", "gpib_ctypes", "psutil"])
def test_a_plain_install_has_the_libraries(module):
    assert find_spec(module)


@pytest.fixture
def no_gpib_library(monkeypatch):
    def denied():
        raise PermissionError("access denied")

    sessions = {
        ("GPIB", "INSTR"): SimpleNamespace(list_resources=list),
        ("USB", "INSTR"): SimpleNamespace(list_resources=denied),
        ("ASRL", "INSTR"): SimpleNamespace(list_resources=lambda: ["ASRL1::INSTR"]),
    }
    monkeypatch.setattr(buses, "_sessions", lambda: sessions)


def test_each_bus_that_cannot_be_searched_is_named_with_its_cure(no_gpib_library):
    found = catalog.search("@py")
    assert found.addresses == ["ASRL1::INSTR"]
    assert list(found.unsearched) == ["GPIB", "USB"]
    assert "adapter's driver" in found.unsearched["GPIB"]
    assert re.search("access denied.*udev", found.unsearched["USB"])


def test_a_missing_library_is_not_blamed_on_the_cable(no_gpib_library):
    def refuse(address, open_timeout):
        raise ValueError("no library")

    manager = SimpleNamespace(visalib=catalog.open_manager("@py").visalib, open_resource=refuse)
    with pytest.raises(ConnectionLost, match="Install the adapter's driver"):
        catalog.connect("smu", "keithley-2400", "GPIB0::24::INSTR", manager=manager, clock=CLOCK)


def serve_as_adapter(listener, connection):
    """An instrument talks only when the adapter is told to read."""
    client, _ = listener.accept()
    with client, client.makefile("rb") as lines:
        for line in lines:
            if line.startswith(b"++read ") and connection.replies:
                client.sendall(connection.replies.popleft().data)
            elif not line.startswith(b"++"):
                connection.write(line.replace(b"\x1b", b""))


def test_an_instrument_behind_a_prologix_adapter(serial_ports):
    bench = bench_with("smu", "keithley-2400")
    bench.set_shutter(True)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = threading.Thread(target=serve_as_adapter, args=(listener, bench.connect("smu")), daemon=True)
        server.start()
        adapter = f"PRLGX-TCPIP0::127.0.0.1::{listener.getsockname()[1]}::INTFC"
        manager = PrologixManager(catalog.open_manager("@py"), adapter)
        smu = catalog.connect("smu", "keithley-2400", "GPIB0::24::INSTR", manager=manager, clock=CLOCK)
        smu.initialise()
        smu.configure(SourceSetup("voltage", 0.7, 0.25))
        smu.output_on()
        assert smu.read().current.value == pytest.approx(-0.15, abs=1e-3)
        smu.disconnect()
        server.join(5)
    assert not server.is_alive()
