"""pvlib and ngspice judge the exported device."""

import json
import os
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

import ivbench
from ivbench.analysis.device import device_of, key_points
from ivbench.analysis.pipeline import analyse_curves
from ivbench.curve import Curve
from ivbench.errors import DataError, UsageError
from ivbench.physics.diode import Diode, current
from ivbench.physics.materials import SILICON, BandGap, Slopes
from tests.light import cell_a
from tests.series.cells import ONE_DIODE, VEISSID, series

DEVICES = ["cell A", "module", "changing ideality", "one diode, changing ideality", "one curve", "wide gap"]


@cache
def results(name):
    if name in ("cell A", "module"):
        cells, noise = 36 if name == "module" else 1, {"s_current": 1e-6, "s_voltage": 1e-5}
        curves = [cell_a.curve(1000, celsius, 40, **noise) for celsius in (15, 45, 75)]
        return ivbench.analyse_series([c.replace(voltage=c.voltage * cells, cells=cells) for c in curves], "two-diode")
    if "ideality" in name:
        cell, model = (ONE_DIODE, "one-diode") if "one" in name else (VEISSID, "two-diode-free")
        return ivbench.analyse_series(series(cell, 0, (288.15, 308.15, 328.15, 348.15), s_t=0.01), model)
    wide = name == "wide gap"
    diode, volts = (
        Diode(0.15, 1e-30 if wide else 5e-9, 1.3, R_s=0.1, R_sh=1e3),
        np.linspace(0, 2.3 if wide else 0.59, 60),
    )
    about = {"band_gap": BandGap(2.7)} if wide else {}
    about |= {"slopes": Slopes(I_L=8e-5), "irradiance_W_m2": 1000}
    return ivbench.fit(Curve(volts, current(diode, volts, 298.15), 298.15, 1e-6, 1e-7, **about), "one-diode")


def assert_reproduces(name, celsius, voc, pmp):
    device, kelvin = device_of(results(name)), celsius + 273.15
    true = key_points(device.at(kelvin), kelvin, device.cells)
    assert voc == pytest.approx(true.voc, abs=1e-3 * device.cells)
    assert pmp == pytest.approx(true.pmp, rel=5e-3)
    if name == "cell A":
        assert (voc, pmp) == pytest.approx((cell_a.voc(1000, celsius), cell_a.pmp(1000, celsius)), rel=2e-3)


def by_pvlib(keywords, celsius):
    if "WINEPREFIX" in os.environ:
        pytest.skip("pvlib imports h5py, which makes a call that Wine lacks, and that ends the process")
    pvsystem = pytest.importorskip("pvlib.pvsystem")
    found = pvsystem.singlediode(*pvsystem.calcparams_desoto(1000.0, celsius, **keywords), method="brentq")
    return float(found["v_oc"]), float(found["p_mp"])


@pytest.mark.parametrize("name", DEVICES)
def test_pvlib_reproduces_the_device(name, tmp_path):
    for _ in range(2):
        ivbench.export_device(results(name), tmp_path / "cell.json", "pvlib")
    keywords = json.loads((tmp_path / "cell.json").read_text())
    assert keywords.keys() == {"alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "EgRef", "dEgdT"}
    for celsius in (25, 75):
        assert_reproduces(name, celsius, *by_pvlib(keywords, celsius))


def test_the_gap_is_converted_and_not_copied():
    keywords = ivbench.pvlib_parameters(results("one curve"))
    assert (keywords["EgRef"], keywords["I_o_ref"], keywords["R_s"]) == pytest.approx((0.90579, 5e-9, 0.1), rel=1e-4)
    assert by_pvlib(keywords, 75)[0] == pytest.approx(0.45678, abs=1e-5)


@pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed")
@pytest.mark.parametrize("name", DEVICES)
def test_ngspice_reproduces_the_device(name, tmp_path):
    ivbench.export_device(results(name), tmp_path / "my cell.lib", "spice")
    device = device_of(results(name))
    top = 1.01 * key_points(device.at(298.15), 298.15, device.cells).voc
    for celsius in (25, 75):
        deck = ["bench", '.include "my cell.lib"', "X1 p 0 my_cell", "V1 p 0 0", f".temp {celsius}"]
        deck += [f".dc V1 0 {top} {top / 500}", ".print dc i(V1)", ".end", ""]
        (tmp_path / "bench.cir").write_text("\n".join(deck))
        run = subprocess.run(["ngspice", "-b", "bench.cir"], cwd=tmp_path, capture_output=True, text=True, check=True)
        volts, amperes = np.array(re.findall(r"^\d+\t(\S+)\t(\S+)", run.stdout, re.M), dtype=float).T
        assert_reproduces(name, celsius, np.interp(0, -amperes, volts), (volts * amperes).max())


def test_a_name_cannot_become_a_spice_command(tmp_path):
    hostile = [cell_a.curve(1000, points=40, label="a\n.control\nshell x\r.endc") for _ in range(2)]
    ivbench.export_device(analyse_curves(hostile, "two-diode"), tmp_path / "1.cir", "spice")
    commands = [line.split()[0] for line in (tmp_path / "1.cir").read_text().splitlines() if line[0] == "."]
    assert commands == [".subckt", ".model", ".model", ".ends"]


def test_what_cannot_be_exported_is_refused(tmp_path):
    (tmp_path / "raw.txt").write_text("0,1\n")
    with pytest.raises(UsageError, match="never overwritten"):
        ivbench.export_device(results("one curve"), tmp_path / "raw.txt", "spice")
    with pytest.raises(UsageError, match="pvlib"):
        ivbench.export_device(results("one curve"), tmp_path / "a.json", "pvsyst")
    with pytest.raises(DataError, match="illuminated"):
        ivbench.pvlib_parameters(ivbench.fit(cell_a.curve(0, points=40), "two-diode"))


def test_a_gap_that_voc_rules_out_is_a_problem(tmp_path):
    curve = results("wide gap").curve.replace(band_gap=SILICON)
    findings = ivbench.export_device(ivbench.fit(curve, "one-diode"), tmp_path / "a.cir", "spice")
    assert findings[0].code == "device.wrong_gap"
