"""Keys and choices that differ from ours only in capitals, spaces and hyphens, as "Keithley 2450" does."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from ivbench.config.connection import Connection
from ivbench.config.problems import table_in
from ivbench_drivers import catalog


def respelled(data: Mapping[str, Any], table: type[BaseModel], name: str = "") -> dict[str, Any]:
    """The table called `name`, in the schema's own spelling. What matches nothing is left for the error message."""
    found: dict[str, Any] = {}
    for given, value in data.items():
        key = _spelled(given, table.model_fields)
        key = given if key != given and (key in data or key in found) else key
        field = table.model_fields.get(key)
        if field and (inner := table_in(field.annotation)):
            value = _each(value, inner, key)
        elif key == "model" and issubclass(table, Connection):
            value = _spelled(value, [*catalog.models(name), *table.plain_models])
        elif field:
            value = _spelled(value, _choices(field.annotation))
        found[key] = value
    return found


def _each(value: Any, table: type[BaseModel], name: str) -> Any:
    if isinstance(value, list):
        return [respelled(one, table, name) if isinstance(one, dict) else one for one in value]
    return respelled(value, table, name) if isinstance(value, dict) else value


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _spelled(given: Any, choices: Iterable[str]) -> Any:
    if not isinstance(given, str):
        return given
    alike = {choice for choice in choices if _squeezed(choice) == _squeezed(given)}
    return alike.pop() if len(alike) == 1 else given


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_\-‐–]", "", unicodedata.normalize("NFKC", text)).casefold()
