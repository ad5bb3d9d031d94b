"""Saying what is wrong with a config: the key, the fault and the nearest valid name."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from ivbench.config.measurement import Measurement, every_key
from ivbench.config.model import Config
from ivbench.errors import ConfigError, suggest

_MOST_SHOWN = 12
_WANTED = {
    "float_type": "a number, written without quotes or a unit",
    "finite_number": "a finite number",
    "int_type": "a whole number, written without quotes",
    "bool_type": "true or false, written without quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets (for sweeps and pixels, tables headed as [[plan.sweeps]])",
    "dict_type": "a table, such as { R_s = 0.01 }",
    "model_type": "a table, under its own heading in square brackets",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
}


class Problem(NamedTuple):
    """`key` is dotted, with sweeps counted from 0: `plan.sweeps.0.points`."""

    key: str
    message: str

    def __str__(self) -> str:
        place = re.sub(r"\.(\d+)(?=\.|$)", lambda match: f"[{int(match[1]) + 1}]", self.key)
        return f"{place}: {self.message}"


class InvalidConfig(ConfigError):
    def __init__(self, problems: Sequence[Problem], source: str = "The config") -> None:
        self.problems = list(problems)
        lines = [f"  {problem}" for problem in problems[:_MOST_SHOWN]]
        if len(problems) > _MOST_SHOWN:
            lines.append(f"  and {len(problems) - _MOST_SHOWN} more")
        super().__init__("\n".join([f"{source} needs correcting:", *lines]))


def explain(error: ValidationError) -> list[Problem]:
    return [Problem(".".join(map(str, entry["loc"])), _message(entry)) for entry in error.errors()]


def _message(entry: Any) -> str:
    kind, given, context = entry["type"], entry["input"], entry.get("ctx", {})
    if kind == "extra_forbidden":
        return f"there is no such key. {_nearest_key(entry['loc'])}"
    if kind == "missing":
        field = _table_at(entry["loc"][:-1]).model_fields[entry["loc"][-1]]
        inner = table_in(field.annotation)
        needs = [name for name, one in inner.model_fields.items() if one.is_required()] if inner else []
        return (
            f"is missing. Add it, with {' and '.join(needs)}." if needs else f"is missing. Add it. {field.description}"
        )
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"cannot be {given!r:.60}. {suggest(str(given), choices)}"
    if kind in ("too_short", "string_too_short"):
        return "cannot be empty."
    if kind in _WANTED:
        return f"must be {_WANTED[kind].format(**context)}, not {given!r:.60}."
    return f"{entry['msg']}."


def _nearest_key(location: Sequence[str | int]) -> str:
    name, table = str(location[-1]), _table_at(location[:-1])
    if homes := _homes(name, Config, ""):
        return f"It belongs {' or '.join(f'under [{home}]' if home else 'at the top of the file' for home in homes)}."
    return suggest(name, table.model_fields)


def _homes(name: str, table: type[BaseModel], path: str) -> list[str]:
    found = [path] if name in table.model_fields else []
    for key, field in table.model_fields.items():
        if inner := table_in(field.annotation):
            found += _homes(name, inner, f"{path}.{key}".lstrip("."))
    return found


def _table_at(location: Sequence[str | int]) -> type[BaseModel]:
    table: type[BaseModel] = Config
    for key in location:
        if isinstance(key, str):
            table = table_in(table.model_fields[key].annotation) or table
    return table


def table_in(annotation: Any) -> type[BaseModel] | None:
    """The table that a field holds, alone, optionally or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return every_key() if annotation is Measurement else annotation
    return next(filter(None, map(table_in, get_args(annotation))), None)
