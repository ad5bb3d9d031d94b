"""Every way of asking that spikes be fitted, on a run that has some."""

import json
import sys

import pytest

from ivbench import analyse_run
from ivbench.acquisition.session import Session
from ivbench.cli.main import main
from ivbench.config import parse_config
from ivbench.output.saving import save_results


def spiky_run(folder, **fit):
    config = {
        "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
        "plan": {"sweeps": [{"kind": "light", "points": 100}], "check_points": False},
        "fit": {"model": "two-diode", **fit},
        "simulation": {"spike_chance": 0.03},
    }
    return Session(parse_config(config), folder, simulate=True, seed=1).run().folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return spiky_run(tmp_path_factory.mktemp("spiky") / "run")


@pytest.mark.parametrize("command", ["refit", "fit"])
def test_the_flag_keeps_a_runs_spikes(run, command, monkeypatch, capsys):
    def outliers(*flags):
        monkeypatch.setattr(sys, "argv", ["ivbench", command, str(run), "--json", *flags])
        with pytest.raises(SystemExit):
            main()
        found = json.loads(capsys.readouterr().out)
        return (found["sweeps"] if command == "refit" else found)[0]["outliers"]

    assert outliers()
    assert not outliers("--keep-outliers")


def test_the_config_keeps_them_unless_told_otherwise(tmp_path):
    folder = spiky_run(tmp_path / "run", keep_outliers=True)
    assert not analyse_run(folder).sweeps[0].fit.outliers
    assert analyse_run(folder, keep_outliers=False).sweeps[0].fit.outliers


def test_a_fit_that_kept_them_is_not_saved_as_the_runs_own(run):
    (run / "results.json").unlink()
    assert all("refits" in path.parts for path in save_results(analyse_run(run, keep_outliers=True)))
