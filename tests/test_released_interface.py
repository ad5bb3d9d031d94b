"""What the first release exported, or showed in its manual, can still be imported and called as it was."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

# Taken from the released code, and never edited: for each name, its parameters and its public attributes.
RELEASED = json.loads((Path(__file__).parent / "released_interface.json").read_text(encoding="utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def attributes(owner):
    annotated = {name for base in getattr(owner, "__mro__", ()) for name in inspect.get_annotations(base)}
    return {*dir(owner), *annotated}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_name_is_still_there(path):
    assert set(RELEASED[path].get("attributes", ())) <= attributes(resolve_name(path))


@pytest.mark.parametrize("path", [path for path in RELEASED if "parameters" in RELEASED[path]])
def test_a_released_call_still_works(path):
    signature = inspect.signature(resolve_name(path))
    released = RELEASED[path]["parameters"]
    named = [one for one in released if not one["kind"].startswith("VAR")]
    in_order = [one["name"] for one in named if one["kind"] in POSITIONAL]
    positional = [name for name, now in signature.parameters.items() if now.kind.name in POSITIONAL]
    assert positional[: len(in_order)] == in_order
    signature.bind(**{one["name"]: None for one in named})
    signature.bind(**{one["name"]: None for one in named if one["required"]})
    assert {one["kind"] for one in released if one not in named} <= {
        now.kind.name for now in signature.parameters.values()
    }
