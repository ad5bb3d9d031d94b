import codecs
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from docs import config_tables
from ivbench.config import InvalidConfig, example_configs, load_config, parse_config, save_config
from ivbench.errors import ConfigError
from tests.acquisition.runs import DARK, LIGHT, make_config

DEMO = example_configs()["demo"]
DEMO_TEXT = DEMO.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sample__aera_cm2": 1.0}, "sample.aera_cm2: there is no such key. Did you mean 'area_cm2'?"),
        ({"sample__max_current_A": 1.0}, "It belongs under [sample.limits]"),
        ({"sample__area_cm2": "4 cm2"}, "sample.area_cm2: must be a number"),
        ({"sample__area_cm2": float("nan")}, "finite"),
        ({"sample__cells": 0}, "must be at least 1, not 0"),
        ({"sample__limits": {}}, "sample.limits.max_voltage_V: is missing"),
        ({"sample__material": "silicone"}, "Did you mean 'silicon'?"),
        ({"bench__smu": {"model": "keithly-2450"}}, "Did you mean 'keithley-2450'?"),
        ({"bench__smu": {"address": "GPIB0::1\n*RST"}}, "one line"),
        ({"bench__dvm": {"nplc": 2.0}}, "one of 0.02, 0.2, 1, 10, 100"),
        ({"bench__voltage": "dvm"}, "Add one as bench.dvm"),
        ({"bench__current": "daq", "bench__daq": {}}, "shunt_ohm"),
        ({"bench__shutter": {"model": "line", "line": 9}}, "at most 4"),
        ({"plan__temperatures_C": [25.0, 120.0]}, "120 °C is outside the sample's limits"),
        ({"plan__temperatures_C": [80.0]}, "too near"),
        ({"fit__model": "two-diod"}, "Did you mean 'two-diode'?"),
        ({"fit__fix": {"Rs": 0.1}}, "Did you mean 'R_s'?"),
        ({"uncertainty": {"voltage_V": 1e-4, "voltage_fs": 1e-4}}, "Keep one"),
        ({"plan__sweeps": [LIGHT, DARK | {"stop_V": 2.0}]}, "plan.sweeps[2].stop_V: 2 V is outside"),
        ({"plan__sweeps": [DARK | {"max_current_A": 1.0}]}, "above the sample's 0.25 A"),
        ({"plan__sweeps": [DARK | {"start_V": 0.5, "stop_V": 0.1}]}, "direction = 'reverse'"),
        ({"plan__sweeps": [LIGHT | {"spacing": "log-current"}]}, "for dark sweeps"),
        ({"plan__sweeps": [LIGHT | {"precision": {"R_s": 0.01}}]}, "needs spacing = 'adaptive'"),
        ({"plan__sweeps": [LIGHT | {"buffered": True, "voltage_from": "dvm"}], "bench__dvm": {}}, "SMU alone"),
        ({"plan__sweeps": [LIGHT, DARK], "bench__shutter": {"model": "none"}}, "both dark and light"),
    ],
)
def test_a_mistake_gets_its_key_its_fault_and_a_cure(changes, words):
    with pytest.raises(InvalidConfig) as refusal:
        make_config(**changes)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + DEMO_TEXT.encode(),
        DEMO_TEXT.replace("\n", "\r\n").encode("utf-16"),
        DEMO_TEXT.replace(" = ", "\xa0=\xa0").encode("utf-16-be"),
        DEMO_TEXT.replace("\n", "\r\n").encode("cp1252"),
    ],
    ids=["bom", "utf-16", "utf-16 without bom", "windows-1252"],
)
def test_configs_saved_by_windows_editors_load(tmp_path, content):
    (tmp_path / "a.toml").write_bytes(content)
    assert load_config(tmp_path / "a.toml") == load_config(DEMO)


@pytest.mark.parametrize(
    ("content", "words"), [(b"a = 1,5", "line 1"), (b"\x00\x01\x02" * 50, "binary data"), (b"", "sample: is missing")]
)
def test_what_is_no_config_is_refused(tmp_path, content, words):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(ConfigError, match=words):
        load_config(tmp_path / "a.toml")


def test_a_name_in_a_foreign_code_page_is_read_in_the_computers_own_or_refused(tmp_path, monkeypatch):
    (tmp_path / "a.toml").write_bytes(DEMO_TEXT.replace("demo cell", "Образец").encode("cp1251"))
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert load_config(tmp_path / "a.toml").sample.name == "Образец"
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    with pytest.raises(ConfigError, match="Save it as UTF-8"):
        load_config(tmp_path / "a.toml")


@pytest.mark.parametrize("name", sorted(example_configs()))
def test_a_saved_config_loads_as_it_was(tmp_path, name):
    config = load_config(example_configs()[name])
    save_config(config, tmp_path / "a.toml")
    assert load_config(tmp_path / "a.toml") == config


def test_saving_over_a_config_keeps_its_comments(tmp_path):
    (tmp_path / "a.toml").write_text(DEMO_TEXT, encoding="utf-8")
    data = load_config(DEMO).model_dump()
    data["sample"]["name"] = 'a "b"\n[c]'
    data["bench"]["monitor"] = None
    data["plan"]["sweeps"][0] |= {"spacing": "adaptive", "precision": {"R_s": 0.01}}
    save_config(parse_config(data), tmp_path / "a.toml")
    assert load_config(tmp_path / "a.toml") == parse_config(data)
    assert "# No point ever goes beyond these." in (tmp_path / "a.toml").read_text(encoding="utf-8")


def places(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


SCALARS = st.floats() | st.integers() | st.text(max_size=5) | st.booleans()


@given(
    st.sampled_from(list(places(tomllib.loads(DEMO_TEXT)))),
    SCALARS | st.lists(SCALARS) | st.dictionaries(st.text(), SCALARS),
)
def test_any_value_anywhere_is_accepted_or_explained(place, value):
    data = table = tomllib.loads(DEMO_TEXT)
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = value
    try:
        assert parse_config(data).plan.sweeps
    except InvalidConfig as refusal:
        assert all(problem.key and problem.message for problem in refusal.problems)


def test_the_reference_page_is_up_to_date():
    assert config_tables.PAGE.read_text(encoding="utf-8") == config_tables.page(), "run docs/config_tables.py"
