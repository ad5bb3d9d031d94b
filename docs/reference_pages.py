"""Rewrite the pages that are made from the code: `python docs/reference_pages.py`."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby
from pathlib import Path

import ivbench
from ivbench.findings import SEVERITIES, FindingType
from ivbench.names import flag_for
from ivbench.output.exports.run import OTHER_COLUMNS
from ivbench.present.columns import COLUMNS
from ivbench.quantities import METRICS, PARAMETERS, QUANTITIES

MARK = "<!-- What follows is written by docs/reference_pages.py. -->\n"


def finding_types() -> list[FindingType]:
    """Each is declared beside the check that finds it. The window and the commands declare none."""
    found = set()
    for module in pkgutil.walk_packages(ivbench.__path__, "ivbench."):
        if module.name.split(".")[1] not in ("gui", "cli", "__main__"):
            found |= {one for one in vars(importlib.import_module(module.name)).values() if type(one) is FindingType}
    return sorted(found, key=lambda one: (one.code.partition(".")[0], -SEVERITIES.index(one.severity), one.code))


def findings() -> Iterator[str]:
    yield "\n| Code | Severity | Meaning | Cured by |\n|---|---|---|---|\n"
    for one in finding_types():
        cure = f"`{flag_for(one.option)}`" if one.option else ""
        yield f"| `{one.code}` | {one.severity} | {one.meaning} | {cure} |\n"


def columns() -> Iterator[str]:
    meanings = {name: column.meaning for name, column in COLUMNS.items()} | OTHER_COLUMNS

    def family(name: str) -> str:
        return next((one for one in QUANTITIES if name.startswith(f"{one}_")), "")

    yield "\n| Column | Meaning |\n|---|---|\n"
    for owner, names in groupby(meanings, family):
        for name in names:
            if not owner:
                quantity = QUANTITIES.get(name)
                unit = "" if not quantity else " A fraction." if quantity.fraction else f" In {quantity.unit}."
                yield f"| `{name}` | {meanings[name]}{unit.removesuffix(' In .')} |\n"
    for title, example in (("parameter", PARAMETERS[0]), ("figure from the points", METRICS[0])):
        yield f"\nEach {title} also has these:\n\n| Column | Meaning |\n|---|---|\n"
        for name in meanings:
            if family(name) == example:
                yield f"| `NAME{name.removeprefix(example)}` | {meanings[name]} |\n"


def python_reference() -> Iterator[str]:
    things = {name: getattr(ivbench, name) for name in ivbench.__all__}
    for name in sorted(things, key=lambda name: (inspect.isclass(things[name]), name)):
        thing = things[name]
        yield f"\n## {name}\n\n"
        if not (inspect.isclass(thing) and (issubclass(thing, Exception) or name.endswith("Result"))):
            yield f"```text\n{signature(f'ivbench.{name}', thing)}\n```\n\n"
        yield f"{prose(thing)}\n"
        if inspect.isclass(thing) and (listed := list(members(thing))):
            yield "\n" + "".join(listed)


def members(owner: type) -> Iterator[str]:
    if dataclasses.is_dataclass(owner) and owner.__name__.endswith("Result"):
        names = [f"`{one.name}`" for one in dataclasses.fields(owner) if not one.name.startswith("_")]
        yield f"- Fields: {', '.join(names)}.\n"
    for name, member in vars(owner).items():
        is_value = isinstance(member, property | cached_property)
        if not name.startswith("_") and (is_value or inspect.isfunction(member)) and member.__doc__:
            head = name if is_value else " ".join(signature(name, member, width=999).split())
            yield f"- `{head}`: {' '.join(member.__doc__.split())}\n"


def signature(name: str, function: Callable, width: int = 110) -> str:
    """Without annotations, whose spelling differs between versions of Python and NumPy."""
    found = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in found.parameters.values() if one.name != "self"]
    text = name + str(found.replace(parameters=bare, return_annotation=found.empty))
    text = re.sub(r"<[^<>]*>", "...", text)
    lines = [""]
    for part in text.split(", "):
        if len(lines[-1]) + len(part) > width:
            lines.append("    ")
        lines[-1] += part + ", "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",")


def prose(thing: object) -> str:
    """A docstring, whose lines of the form `name: meaning` become a list."""
    text = inspect.getdoc(thing) or ""
    return re.sub(r"(?m)^([\w*]+(?:, \w+)*): ", r"- `\1`: ", text)


PAGES = {"findings.md": findings, "exports.md": columns, "python-reference.md": python_reference}


def page(name: str) -> str:
    head = Path(__file__).with_name(name).read_text(encoding="utf-8").partition(MARK)[0]
    return head + MARK + "".join(PAGES[name]())


if __name__ == "__main__":
    for name in PAGES:
        Path(__file__).with_name(name).write_text(page(name), encoding="utf-8")
