"""What a release stored must open in every later one. Never edit stored/: add a newer format beside the old."""

from pathlib import Path

import pandas as pd
import pytest

import ivbench
from ivbench.files.run_folder import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_whole_and_gives_its_results_again(version):
    run = ivbench.RunFolder(STORED / f"format-{version}")
    assert run.config == ivbench.load_config(STORED / f"format-{version}.toml")
    assert [int(curve.usable.sum()) for curve in run.curves()] == [19, 20, 20]
    results = ivbench.analyse_run(run)
    assert (len(results.hysteresis), len(results.tracking)) == (1, 1)
    stored = pd.read_csv(run.path / "parameters.csv")
    for one, row in zip(results.sweeps, stored.itertuples(), strict=True):
        found = one.step.fit.parameters["R_s"]
        assert found.value == pytest.approx(row.R_s, abs=row.R_s_sigma)
        assert found.sigma_systematic == pytest.approx(row.R_s_sigma_systematic, rel=0.3)
