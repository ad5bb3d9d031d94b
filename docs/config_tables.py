"""Rewrite the tables of config.md from the config's own fields: `python docs/config_tables.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ivbench.config import Config
from ivbench.config.bench import Connection
from ivbench.config.problems import table_in
from ivbench_drivers import catalog

PAGE = Path(__file__).with_name("config.md")
MARK = "<!-- What follows is written by docs/config_tables.py. -->\n"
LISTS = ("plan.sweeps", "sample.pixels")
LINK_KEYS = [name for name in Connection.model_fields if name != "model"]


def page() -> str:
    head = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    link = table("Every instrument", "These keys apply in each instrument's table.", Connection, LINK_KEYS)
    return head + MARK + "".join([*tables(Config, "", "These come before the first heading."), link])


def tables(model: type[BaseModel], path: str, text: str) -> Iterator[str]:
    inner = {name: table_in(field.annotation) for name, field in model.model_fields.items()}
    keys = [name for name in inner if not inner[name] and not (issubclass(model, Connection) and name in LINK_KEYS)]
    heading = "Top of the file" if not path else f"`[[{path}]]`" if path in LISTS else f"`[{path}]`"
    yield table(heading, text, model, keys)
    for name, nested in inner.items():
        if nested:
            field = model.model_fields[name]
            optional = " Optional." if field.default is None else ""
            yield from tables(nested, f"{path}.{name}".lstrip("."), f"{field.description}{optional}")


def table(heading: str, text: str, model: type[BaseModel], keys: list[str]) -> str:
    rows = "".join(row(name, model.model_fields[name]) for name in keys)
    return f"\n## {heading}\n\n{text}\n\n| Key | Default | Meaning |\n|---|---|---|\n{rows}"


def row(name: str, field: FieldInfo) -> str:
    hints = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    default = "required" if field.is_required() else "" if field.default is None else f"`{json.dumps(field.default)}`"
    literals = [one for one in (field.annotation, *get_args(field.annotation)) if get_origin(one) is Literal]
    choices = [*(field.examples or ()), *catalog.models(str(hints["role"]))] if "role" in hints else []
    choices += [choice for literal in literals for choice in get_args(literal)]
    unit = f" ({hints['unit']})" if "unit" in hints else ""
    listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
    return f"| `{name}` | {default} | {field.title}{unit}. {field.description}{listed} |\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
