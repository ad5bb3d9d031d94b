"""What a self-test finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ivbench.findings import Finding, FindingType

FAILED = FindingType("selftest.failed", "problem", "A part of the bench fails its self-test. `cause` names the fault.")
NOISY = FindingType("selftest.noisy", "warning", "A meter scatters far more on the resistor than its driver assumes.")
UNSAFE = FindingType("selftest.unsafe", "problem", "A step that makes the bench safe could not be confirmed.")


class Untested(Exception):
    """This bench, or this resistor, cannot show whether the part works."""


@dataclass(frozen=True)
class Outcome:
    """`detail` is what was seen, or what is wrong and its cure. `cause` names a failure for programs."""

    part: str
    verdict: Literal["pass", "fail", "not tested"]
    detail: str
    cause: str = ""


@dataclass(frozen=True)
class NoiseFigure:
    """The scatter of one reading, beside the one that a run would use. `full_scale` is 0 for a thermometer."""

    role: str
    quantity: str
    unit: str
    full_scale: float
    measured: float
    assumed: float
    stated: bool = False


@dataclass(frozen=True)
class SelfTest:
    """`uncertainty` holds the keys of the config's table of that name, as measured."""

    ohms: float
    simulated: bool
    outcomes: Sequence[Outcome]
    noise: Sequence[NoiseFigure]
    uncertainty: Mapping[str, float]
    findings: Sequence[Finding]
    unconfirmed: Sequence[str]
    trace_file: Path | None

    @property
    def passed(self) -> bool:
        return not self.unconfirmed and all(one.verdict != "fail" for one in self.outcomes)
