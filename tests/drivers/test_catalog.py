import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from ivbench import IvbenchError
from ivbench.acquisition.bench.check import check_bench
from ivbench_drivers import catalog
from ivbench_drivers.errors import ConnectionLost, InstrumentError
from tests.acquisition.runs import make_config, prepare
from tests.drivers.wire import Dialogue

MANUAL_PAGE = Path(__file__).resolve().parents[2] / "docs" / "adding-a-driver.md"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Registers entry points the way that an installed package does."""

    def register(groups):
        folder = tmp_path / "added-1.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: added\nVersion: 1.0\n", encoding="utf-8")
        lines = []
        for group, entries in groups.items():
            lines += [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
        (folder / "entry_points.txt").write_text("\n".join(lines), encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
        catalog._entry_points.cache_clear()

    yield register
    catalog._entry_points.cache_clear()


@pytest.fixture
def acme(install, tmp_path):
    """The package of the manual, installed."""
    files = dict(re.findall(r"^`([\w.]+)` [^\n]*:\n\n```\w+\n(.*?)```", MANUAL_PAGE.read_text("utf-8"), re.M | re.S))
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    install(tomllib.loads(files["pyproject.toml"])["project"]["entry-points"])


def test_the_example_of_the_manual_works_as_written(acme, tmp_path, capsys):
    runpy.run_path(str(tmp_path / "try_it.py"))
    assert "Reading(value=0.56" in capsys.readouterr().out
    assert catalog.models("dvm")[-1] == "acme-100"


def test_another_package_s_voltmeter_measures_a_simulated_run(acme, tmp_path):
    run = prepare(tmp_path, make_config(bench__voltage="dvm", bench__dvm={"model": "acme-100"}))
    truth = run.bench.start_recording()
    folder = run.go().folder
    assert folder.state == "complete"
    assert folder.manifest["instruments"]["dvm"]["identity"] == "ACME,100,0,1.0"
    by_acme = [reading.value for reading in truth if reading.role == "dvm"]
    for voltage in folder.curve(folder.sweeps[0]).voltage:
        assert min(abs(voltage - value) for value in by_acme) < 1e-8


@pytest.mark.parametrize(
    ("simulators", "message"), [({}, "has no simulator"), ({"mine": "math:pi"}, "math:pi.*Repair")]
)
def test_a_missing_or_broken_simulator_is_named(install, tmp_path, simulators, message):
    driver = "ivbench_drivers.keithley_2000:Keithley2000"
    install({"ivbench.drivers.dvm": {"mine": driver}, "ivbench.simulators.dvm": simulators})
    with pytest.raises(IvbenchError, match=message):
        prepare(tmp_path, make_config(bench__dvm={"model": "mine"}))


def test_a_driver_that_cannot_play_its_role_is_a_problem(install):
    driver, simulator = "ivbench_drivers.thorlabs_sc10:ThorlabsSC10", "ivbench_sim.instruments.voltmeters:Keithley2000"
    install({"ivbench.drivers.dvm": {"mine": driver}, "ivbench.simulators.dvm": {"mine": simulator}})
    (finding,) = check_bench(make_config(bench__dvm={"model": "mine"}), simulate=True)[1].findings
    assert (finding.code, finding.severity, finding.values["role"]) == ("instrument.failed", "problem", "dvm")
    assert "lacks a method" in finding.message


@pytest.mark.parametrize(
    ("target", "message"), [("no_such_module:Meter", "cannot be loaded"), ("pathlib:Path", "must be a subclass")]
)
def test_a_broken_package_is_named_and_harms_no_other_model(install, target, message):
    install({"ivbench.drivers.dvm": {"broken": target, "keithley-2000": target}})
    with pytest.raises(InstrumentError, match=f"{target}.*{message}"):
        catalog.describe("dvm", "broken")
    assert catalog.describe("dvm", "keithley-2000").title == "Keithley 2000"


@pytest.mark.parametrize(
    ("role", "model", "options", "message"),
    [
        ("smu", "Keithley2450", {}, "Did you mean 'keithley-2450'"),
        ("oven", "any", {}, "The roles are smu"),
        ("smu", "keithley-2400", {"channel": 2}, "channel must be 1, not 2"),
        ("smu", "keithley-2400", {"baud": 9600}, "Unknown link option 'baud'"),
        ("smu", "keithley-2400", {"framing": "9X1"}, "like 8N1"),
        ("smu", "keithley-2400", {"termination": "NUL"}, "LF, CR or CRLF"),
        ("smu", "keithley-2400", {"timeout_s": float("inf")}, "finite number"),
        ("smu", "keithley-2400", {"address": " "}, "not a VISA address"),
    ],
)
def test_a_wrong_choice_is_explained(role, model, options, message):
    with pytest.raises(InstrumentError, match=message):
        Dialogue(role, model, **options)


def test_an_address_that_cannot_be_opened():
    with pytest.raises(ConnectionLost, match=r"Keithley 2400 at nonsense: cannot be opened.*Check the address"):
        Dialogue("smu", "keithley-2400", "nonsense")


def test_a_missing_visa_library(tmp_path):
    with pytest.raises(InstrumentError, match="'@py' for pyvisa-py"):
        catalog.open_manager(str(tmp_path / "visa.dll"))


def test_discovery_stays_off_the_network_unless_asked(monkeypatch):
    queries = []
    manager = SimpleNamespace(visalib=object(), list_resources=lambda query: queries.append(query) or ["ASRL1::INSTR"])
    monkeypatch.setattr(catalog, "open_manager", lambda library: manager)
    assert catalog.discover() == ["ASRL1::INSTR"]
    assert queries == ["GPIB?*INSTR", "USB?*INSTR", "ASRL?*INSTR"]


def test_describing_a_model_loads_no_visa():
    code = "import sys, ivbench_drivers.catalog as c; c.describe('smu', 'keithley-2400'); exit('pyvisa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
