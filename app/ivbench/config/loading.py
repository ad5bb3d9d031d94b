"""Configs to and from TOML files."""

import locale
import re
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ivbench.config.model import Config
from ivbench.config.problems import InvalidConfig, explain
from ivbench.config.rules import contradictions
from ivbench.config.spellings import respelled
from ivbench.config.toml_text import parse_toml, with_paths_escaped
from ivbench.errors import ConfigError, DataError
from ivbench.storage import write_atomically
from ivbench.text import decode

_LARGEST_BYTES = 4_000_000
# No-break spaces before a line's value, as in text copied from a web page.
_PASTED_SPACES = re.compile(r"""^[^"'#\n]+""", re.MULTILINE)
_OTHER_SCRIPT = re.compile(rb"""^[^#\n]*["'][^#\n]*[\x80-\xff]{3}""", re.MULTILINE)


def load_config(path: Path | str) -> Config:
    path = Path(path)
    return parse_config(parse_toml(_read_text(path), str(path)), str(path))


def parse_config(data: Mapping[str, Any], source: str = "The config") -> Config:
    """Check a config given as nested dictionaries. Raises `InvalidConfig`, which lists every problem."""
    try:
        return _checked(data, source)
    except InvalidConfig:
        return _checked(respelled(data, Config), source)


def _checked(data: Mapping[str, Any], source: str) -> Config:
    try:
        config = Config.model_validate(dict(data))
    except ValidationError as error:
        raise InvalidConfig(explain(error), source) from None
    if problems := contradictions(config):
        raise InvalidConfig(problems, source)
    return config


def save_config(config: Config, path: Path | str) -> None:
    """Saving over a config keeps its comments and its order."""
    import tomlkit

    path = Path(path)
    try:
        parse_toml(text := _read_text(path), str(path))
        document = tomlkit.parse(text)
    except (ConfigError, ValueError):
        document = tomlkit.document()
    changed = config.model_dump(exclude_defaults=True)
    bench = changed.setdefault("bench", {})
    for role, instrument in config.bench.instruments.items():
        bench[role] = {"model": instrument.model} | bench.get(role, {})
    _merge(document, changed, config.model_dump(exclude_none=True))
    write_atomically(path, tomlkit.dumps(document))


def example_configs() -> dict[str, Path]:
    """The examples that come with ivbench, by name."""
    package = Path(__file__).resolve().parents[1]
    # A wheel holds them inside the package, a checkout at its top.
    folder = package / "configs" if (package / "configs").is_dir() else package.parents[1] / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
        if len(content) > _LARGEST_BYTES:
            raise DataError("It is over 4 MB. Give a TOML config.")
        text = decode(content, _code_page(content))
        return with_paths_escaped(_PASTED_SPACES.sub(lambda match: match[0].replace("\xa0", " "), text))
    except OSError as error:
        cure = "Give the path of a TOML file; `ivbench init` writes examples."
        raise ConfigError(f"Cannot read the config {path}: {error.strerror or error}. {cure}") from None
    except DataError as error:
        raise ConfigError(f"Cannot read the config {path}. {error}") from None


def _code_page(content: bytes) -> str | None:
    """None leaves it to `decode`, which tells Unicode and Western text. Another script would be garbled unseen."""
    if b"\0" in content or content.decode(errors="ignore").encode() == content:
        return None
    if (local := locale.getencoding()).startswith("cp") and local != "cp65001":
        return local
    if _OTHER_SCRIPT.search(content):
        raise DataError("Its text is in a code page that cannot be told. Save it as UTF-8.")
    return None


def _merge(table: MutableMapping[str, Any], changed: Mapping[str, Any], whole: Mapping[str, Any]) -> None:
    """Bring the keys that `table` has up to date, and add those that differ from their defaults."""
    for key in [key for key in table if key not in whole]:
        del table[key]
    for key, value in whole.items():
        old = table.get(key)
        if isinstance(old, MutableMapping) and isinstance(value, dict):
            _merge(old, changed.get(key, {}), value)
        elif key == "sweeps" and isinstance(old, list) and len(old) == len(value):
            for parts in zip(old, changed[key], value, strict=True):
                _merge(*parts)
        elif old != value and (key in changed or old is not None):
            table[key] = changed.get(key, value)
