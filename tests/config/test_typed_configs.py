"""Configs as people type them."""

import tracemalloc
from pathlib import Path

import pytest

from ivbench.config import load_config, save_config
from ivbench.errors import ConfigError

BACKSLASH = Path(__file__).parents[1] / "importer" / "cases" / "config_backslash.toml"
PLAIN = """[sample]
name = "a"
[sample.limits]
max_voltage_V = 0.8
max_current_A = 0.1
[bench]
[bench.smu]
model = "keithley-2450"
[[plan.sweeps]]
kind = "dark"
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "a.toml").write_text(text, encoding="utf-8")
        return load_config(tmp_path / "a.toml")

    return load


def test_a_windows_path_in_double_quotes(tmp_path):
    config = load_config(BACKSLASH)
    assert config.bench.visa_library == r"C:\Windows\System32\visa64.dll"
    (copy := tmp_path / "copy.toml").write_bytes(BACKSLASH.read_bytes())
    save_config(config, copy)
    assert load_config(copy) == config


@pytest.mark.parametrize("path", [r"C:\temp\new.dll", r"\\server\tools\visa.dll", "D:\\"])
def test_a_path_means_the_same_however_it_is_quoted(load, path):
    for typed in (f'"{path}"', f"'{path}'", '"' + path.replace("\\", "\\\\") + '"'):
        assert load(PLAIN.replace("[bench]", f"[bench]\nvisa_library = {typed}")).bench.visa_library == path


@pytest.mark.parametrize(
    ("ours", "typed"),
    [
        ("keithley-2450", "Keithley 2450"),
        ("keithley-2450", "KEITHLEY_2450"),
        ('"dark"', '"Dark"'),
        ("[sample]", "[SAMPLE]"),
        ("max_voltage_V", "Max-Voltage-v"),
    ],
)
def test_other_spellings(load, ours, typed):
    typed = PLAIN.replace(ours, typed)
    assert load(typed.replace("[sample.", "[SAMPLE.") if "SAMPLE" in typed else typed) == load(PLAIN)


def test_a_key_in_two_spellings_is_refused(load):
    with pytest.raises(ConfigError, match="Max_current_A"):
        load(PLAIN.replace("max_current_A = 0.1", "max_current_A = 0.1\nMax_current_A = 1"))


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        (r'notes = "data\cell.txt"', "single quotes"),
        ("area_cm2 = 0,5", "decimal point"),
        ("area_cm2 = 0.5 cm2", "without its unit"),
        ("notes = first try", "straight quotes"),
        ("cells = " + "9" * 5000, "Line 3 .* hundreds of characters"),
        ("cells = 0x" + "f" * 5000, "Line 3 .* hundreds of characters"),
        ("cells = " + "9" * 150, "sample.cells"),
        ("notes = " + "[" * 5000, "brackets"),
    ],
    ids=range(8),
)
def test_advice_fits_the_mistake(load, line, advice):
    with pytest.raises(ConfigError, match=advice):
        load(PLAIN.replace('name = "a"', f'name = "a"\n{line}'))


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a"'])
def test_an_endless_key_takes_little_memory(load, form, part):
    tracemalloc.start()
    with pytest.raises(ConfigError, match="more than 16 parts"):
        load(form.format(".".join([part] * 20_000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_long_text_and_comments_are_no_keys(load):
    dots = "a." * 40 + "9" * 300
    assert load(PLAIN.replace('name = "a"', f'name = "a"\nnotes = "{dots}" # {dots}')).sample.notes == dots
