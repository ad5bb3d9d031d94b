"""What may differ between a run's config and the one that it is resumed with."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ivbench.config import Config
from ivbench.config.problems import Problem
from ivbench.errors import UsageError
from ivbench.files.run_folder import RunFolder

# None of these changes what a point means.
_FREE_KEYS = {"operator", "fit", "visa_library", "address", "timeout_s", "baud_rate", "framing", "termination"}
# Nor do these, which are what a run that has failed asks to have changed. They bear on the cell, so they are recorded.
_RECORDED = ("sample.limits.", "plan.settle.", "plan.checks", "plan.check_points")
_LISTS_OF_TABLES = ("plan.sweeps", "sample.pixels")


class Change(NamedTuple):
    key: str
    was: Any
    now: Any

    def __str__(self) -> str:
        if self.key in _LISTS_OF_TABLES:
            return str(Problem(self.key, f"there were {len(self.was)}, and now there are {len(self.now)}"))
        return str(Problem(self.key, f"was {_shown(self.was)}, and is now {_shown(self.now)}"))


def accepted_changes(earlier: RunFolder, config: Config) -> list[Change]:
    """Those to record. Raises `UsageError` if any other would make two runs of one."""
    ignored = set() if earlier.simulated else {"simulation"}
    changes = list(_changes(earlier.config.model_dump(exclude=ignored), config.model_dump(exclude=ignored), ""))
    if refused := [f"  {change}" for change in changes if not change.key.startswith(_RECORDED)]:
        cure = "Change it back, or start a new run in another folder."
        raise UsageError("\n".join([f"The config differs from that of the run in {earlier.path}:", *refused, cure]))
    return changes


def _changes(old: Any, new: Any, key: str) -> Iterator[Change]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            if name not in _FREE_KEYS:
                yield from _changes(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif key in _LISTS_OF_TABLES and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _changes(*pair, f"{key}.{index}")
    elif old != new:
        yield Change(key, old, new)


def _shown(value: Any) -> str:
    return "not given" if value is None else "given" if isinstance(value, dict) else repr(value)
