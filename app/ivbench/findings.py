"""What a reader should know about a result, as data. Code asks for a finding's code, and never reads its sentence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from ivbench.names import with_flags

Severity = Literal["note", "warning", "problem"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
_OF_THE_FIT = (
    *("aptiv.", "constraint.", "fit.", "method.", "model.", "parameter.", "residuals.", "series.", "sigma."),
    *("sweep.failed", "sweep.off_the_laws", "sweep.unlike_the_rest", "sweep.worse_than_the_rest"),
)


@dataclass(frozen=True)
class Finding:
    """A *problem* means that a figure should not be used, a *warning* that it may be off, and a *note* is routine.

    option: what cures it, named as the Python argument. The terminal shows a flag for it, and the window a field.
    """

    code: str
    severity: Severity
    message: str
    values: Mapping[str, float | str] = field(default_factory=dict, hash=False)
    option: str | None = None

    @property
    def sentence(self) -> str:
        """The message with the flag of its option, as `warnings` and `notes` hold it."""
        return with_flags(self.message, self.option) if self.option else self.message

    def to_dict(self) -> dict[str, object]:
        return {
            "code": self.code,
            "severity": self.severity,
            "message": self.message,
            "values": dict(self.values),
            "option": self.option,
        }


@dataclass(frozen=True)
class FindingType:
    """One code, declared beside the check that finds it. `meaning` is its line in the manual."""

    code: str
    severity: Severity
    meaning: str
    option: str | None = None

    def __call__(self, message: str, /, **values: float | str) -> Finding:
        return Finding(self.code, self.severity, message, values, self.option)

    def among(self, findings: Iterable[Finding]) -> Finding | None:
        return next((finding for finding in findings if finding.code == self.code), None)


def is_of_the_fit(finding: Finding) -> bool:
    """Whether it concerns the diode fit alone, and leaves standing the figures that are read off the points."""
    return finding.code.startswith(_OF_THE_FIT)


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Problems, then warnings, then notes, each once and otherwise in the order found."""
    return sorted(dict.fromkeys(findings), key=lambda finding: -SEVERITIES.index(finding.severity))


def sentences(findings: Iterable[Finding]) -> list[str]:
    return [finding.sentence for finding in gravest_first(findings)]
