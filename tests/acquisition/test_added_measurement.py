"""A kind of measurement from another package: the manual's example, with no edit to the source."""

import json
import re
import sys
from pathlib import Path

import pytest

from ivbench.acquisition.engine.schedule import estimate_duration
from ivbench.config import InvalidConfig, load_config, measurement, save_config
from tests.acquisition.runs import LIGHT, make_config, measure

MANUAL_PAGE = Path(__file__).parents[2] / "docs" / "adding-a-measurement.md"
HOLD = {"kind": "hold", "volts": 0.3, "readings": 8}


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    (tmp_path / "acme_hold.py").write_text(
        re.findall(r"```python\n(.*?)```", MANUAL_PAGE.read_text("utf-8"), re.S)[0], encoding="utf-8"
    )
    (about := tmp_path / "acme-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n", encoding="utf-8")
    (about / "entry_points.txt").write_text("[ivbench.measurements]\nhold = acme_hold:Hold", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    measurement._targets.cache_clear()
    yield
    measurement._targets.cache_clear()
    sys.modules.pop("acme_hold", None)


def test_it_is_configured_like_any_other(tmp_path):
    config = make_config(LIGHT, HOLD)
    save_config(config, tmp_path / "saved.toml")
    assert load_config(tmp_path / "saved.toml") == config
    longer = make_config(LIGHT, HOLD | {"readings": 1008, "delay_s": 1.0})
    assert estimate_duration(longer) > estimate_duration(config) + 1000
    assert measurement.every_key().model_fields["volts"].json_schema_extra["when"] == {"kind": ["hold"]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volts": 5.0}, "volts: 5 V is outside the sample's limits"),
        ({"readings": 1}, "readings: must be at least 2"),
        ({"reading": 5}, "no such key.*readings"),
        ({"kind": "hol"}, "kind: cannot be 'hol'.*hold"),
    ],
)
def test_its_keys_are_checked(change, message):
    with pytest.raises(InvalidConfig, match=message):
        make_config(HOLD | change)


def test_it_is_run_at_each_condition_stored_and_analysed(tmp_path):
    run = measure(tmp_path, make_config(LIGHT, HOLD, plan__temperatures_C=[25.0, 35.0]), analyse=True)
    held = [sweep for sweep in run.folder.sweeps if sweep.kind == "hold"]
    assert [sweep.label for sweep in held] == ["hold, 25 °C", "hold, 35 °C"]
    points = run.folder.points(held[0])
    assert points.column("voltage_V") == pytest.approx([0.3] * 8, abs=1e-3)
    assert points.column("reading").tolist() == list(range(8))

    results = json.loads((run.folder.path / "results.json").read_text("utf-8"))
    assert len(results["sweeps"]) == len(run.folder.curves()) == 2
    assert [record["label"] for record in results["records"]] == ["hold, 25 °C", "hold, 35 °C"]
    assert results["records"][0]["current_A"] == pytest.approx(points.column("current_A")[4:].mean())
    assert run.is_safe()
