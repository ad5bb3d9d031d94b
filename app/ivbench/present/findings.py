"""Findings as a reader meets them: problems first, like ones said once, and routine notes apart."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from ivbench.findings import Finding, Severity, gravest_first
from ivbench.present.table import Cell, Tone

TONES: dict[Severity, Tone] = {"problem": "bad", "warning": "warn", "note": "muted"}
TITLES: dict[Severity, str] = {"problem": "Problems", "warning": "Warnings", "note": "Notes"}
_MOST_SPANS = 12


def by_severity(findings: Iterable[Finding]) -> dict[Severity, list[Finding]]:
    """The gravest first, and only those that occur. Outputs fold the notes away."""
    groups: dict[Severity, list[Finding]] = {}
    for finding in gravest_first(findings):
        groups.setdefault(finding.severity, []).append(finding)
    return groups


def finding_cell(finding: Finding, cure: Callable[[str], str | None] = lambda option: None) -> Cell:
    """`cure` gives an output's own name for an option, such as a flag or a field, or None if it has none."""
    name = cure(finding.option) if finding.option else None
    return Cell(f"{finding.message} ({name})" if name else finding.message, TONES[finding.severity], finding.code)


def in_short(finding: Finding) -> str:
    """Its code in words: `figure.impossible_efficiency` is "impossible efficiency"."""
    return finding.code.removeprefix("figure.").removeprefix("cell.").replace(".", " ").replace("_", " ")


def merged(by_number: Mapping[int, Iterable[Finding]], noun: str = "sweep") -> list[Finding]:
    """The findings of numbered sweeps: one for each code, which says where it applies and speaks for the first."""
    if len(by_number) == 1:
        return gravest_first(*by_number.values())
    groups: dict[tuple[str, Severity], dict[int, list[Finding]]] = {}
    for number, findings in by_number.items():
        for finding in findings:
            groups.setdefault((finding.code, finding.severity), {}).setdefault(number, []).append(finding)
    said_once = []
    for group in groups.values():
        (number, first), *others = group.items()
        if all(same == first for _, same in others):
            where, rest = _numbered(list(group), len(by_number), noun), ""
        else:
            where, rest = f"{noun} {number}", f" Similarly for {_numbered(list(group)[1:], len(by_number), noun)}."
        said_once += [replace(one, message=f"{where.capitalize()}: {one.message}{rest}") for one in first]
    return gravest_first(said_once)


def _numbered(numbers: Sequence[int], total: int, noun: str) -> str:
    return f"all {noun}s" if len(numbers) == total else f"{noun}{'s' * (len(numbers) > 1)} {spans(numbers)}"


def spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 gives "1–3, 7"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    texts = [f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return ", ".join(texts if len(texts) <= _MOST_SPANS else [*texts[:_MOST_SPANS], "…"])
