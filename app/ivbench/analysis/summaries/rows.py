"""A sweep's line in a summary: plain data, which is stored with its run and needs no fit to be read again."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from ivbench.analysis.hysteresis import Hysteresis, hysteresis
from ivbench.analysis.sweep import SweepResult
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.files.importer.meaning.orientation import NO_DIODE
from ivbench.findings import Finding, FindingType, gravest_first, is_of_the_fit
from ivbench.fitting.judging.parameters import Parameter
from ivbench.fitting.key_points.budget import Figure
from ivbench.fitting.key_points.plausibility import SHORTED
from ivbench.provenance import Identity
from ivbench.quantities import METRICS

State = Literal["ok", "dead", "shorted", "unusable"]
RESISTANCES = ("R_s", "R_sh")
POWER_DENSITY = "Pmp_mW_cm2"

DEAD = FindingType("cell.dead", "problem", "The cell gives no power, or next to none. It is counted, and not averaged.")
UNREAD = FindingType("summary.unreadable", "problem", "An input could not be read, so the summary lacks it.")
NO_MAXIMUM = FindingType("cell.no_maximum", "problem", "The sweep does not show the maximum power.")

# A current or a power within this many standard deviations of zero is noise.
_NOISE_SIGMAS = 5.0
_PLAIN = ("source", "label", "temperature_K", "irradiance_W_m2", "area_cm2", "per_area", "simulated", "state")


@dataclass(frozen=True, eq=False)
class Row:
    """state: only a row that is "ok" is ranked and averaged. `findings` say why another is not.

    metrics: as a fit's. parameters: R_s and R_sh, as far as there is a fit.
    findings: the problems and warnings. A problem of the fit alone leaves the metrics usable.
    run: the run folder, or "" for an imported curve.
    superseded: its cell has a newer run, which is ranked and averaged in its place.
    """

    identity: Identity
    source: str
    label: str = ""
    temperature_K: float = math.nan
    irradiance_W_m2: float | None = None
    area_cm2: float | None = None
    per_area: bool = False
    simulated: bool = False
    state: State = "ok"
    metrics: Mapping[str, Figure | None] = field(default_factory=lambda: dict.fromkeys(METRICS))
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    hysteresis: Hysteresis | None = None
    findings: Sequence[Finding] = ()
    run: str = ""
    curve: Curve | None = field(default=None, repr=False)
    superseded: bool = False

    @property
    def problem(self) -> Finding | None:
        return next((finding for finding in self.findings if finding.severity == "problem"), None)

    @property
    def moment(self) -> float:
        """Its time in seconds since 1970, and 0 where that is not known."""
        return datetime.fromisoformat(self.identity.time).timestamp() if self.identity.time else 0.0

    def value(self, name: str) -> float | None:
        """Of a metric, or of `POWER_DENSITY`. Currents and powers that are per cm² do not pass for absolute ones."""
        if name == POWER_DENSITY:
            power, area = self.metrics.get("Pmp_W"), 1.0 if self.per_area else self.area_cm2
            return 1e3 * power.value / area if power and area else None
        figure = self.metrics.get(name)
        return None if figure is None or (self.per_area and name in ("Isc_A", "Imp_A", "Pmp_W")) else figure.value

    def load_curve(self) -> Curve | None:
        """None for a pixel that was given up before its sweep. Raises `DataError` if its file has gone."""
        if self.curve is not None or not self.run or self.source == self.run:
            return self.curve
        from ivbench.files.run_folder import RunFolder

        folder, name = RunFolder(self.run), Path(self.source).name
        return next((folder.curve(sweep) for sweep in folder.sweeps if sweep.path.name == name), None)

    def to_dict(self) -> dict[str, Any]:
        parameters = {
            name: one._asdict() | {"sigma_systematic": one.sigma_systematic or None}
            for name, one in self.parameters.items()
        }
        return {
            **{name: text or None for name, text in self.identity._asdict().items()},
            **{name: getattr(self, name) for name in (*_PLAIN, "superseded")},
            "metrics": {name: one and one.to_dict() for name, one in self.metrics.items()},
            "parameters": parameters,
            "hysteresis": self.hysteresis and self.hysteresis.to_dict(),
            "findings": [finding.to_dict() for finding in self.findings],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], run: str) -> Row:
        """JSON has null for what is infinite."""

        def number(value: float | None) -> float:
            return math.inf if value is None else value

        metrics = {
            name: one and Figure.of(one["value"], number(one["sigma"]), one["budget"], one["status"])
            for name, one in data["metrics"].items()
        }
        parameters = {
            name: Parameter(number(one["value"]), number(one["sigma"]), one["sigma_systematic"] or 0.0, one["status"])
            for name, one in data["parameters"].items()
        }
        plain: dict[str, Any] = {name: data[name] for name in _PLAIN}
        plain["temperature_K"] = data["temperature_K"] or math.nan
        return cls(
            Identity(*(data[name] or "" for name in Identity._fields)),
            **plain,
            metrics=metrics,
            parameters=parameters,
            hysteresis=data["hysteresis"] and Hysteresis(**data["hysteresis"]),
            findings=[Finding(**one) for one in data["findings"]],
            run=run,
        )


def sweep_row(sweep: SweepResult, simulated: bool = False, run: str = "") -> Row:
    curve, fit = sweep.curve, sweep.fit
    grave = [finding for finding in sweep.findings if finding.severity != "note"]
    state, reasons = _state(sweep, grave)
    found = [*reasons, *grave]
    fitted = {name: fit.parameters[name] for name in RESISTANCES if name in fit.parameters} if fit else {}
    return Row(
        curve.identity,
        curve.source,
        curve.label,
        curve.mean_temperature_K,
        curve.irradiance_W_m2,
        curve.area_cm2,
        curve.per_area,
        simulated,
        state,
        sweep.metrics,
        fitted,
        findings=gravest_first(found),
        run=run,
        curve=curve,
    )


def _state(sweep: SweepResult, findings: Sequence[Finding]) -> tuple[State, list[Finding]]:
    if sweep.curve.kind == "dark":
        return "dead", [DEAD("There is no photocurrent: the cell is dead, a contact is open, or the curve is dark.")]
    problems = [one for one in findings if one.severity == "problem" and not is_of_the_fit(one)]
    if shorted := SHORTED.among(problems):
        return "shorted", [shorted]
    if flat := NO_DIODE.among(sweep.curve.findings):
        return "dead", [DEAD(flat.message)]
    current, power = (sweep.metrics.get(name) for name in ("Isc_A", "Pmp_W"))
    if not _is_signal(power) and current and not _is_signal(current):
        return "dead", [DEAD("The cell gives no current beyond the noise: it is dead, or a contact is open.")]
    if problems:
        return "unusable", problems
    if not _is_signal(power):
        return "unusable", [NO_MAXIMUM("The sweep does not show the maximum power. Sweep from 0 V to past Voc.")]
    return "ok", []


def _is_signal(figure: Figure | None) -> bool:
    return figure is not None and figure.value > _NOISE_SIGMAS * figure.sigma


def with_hysteresis(rows: Sequence[Row], occasions: Sequence[Hashable]) -> list[Row]:
    """A forward and a reverse scan are compared if they are the only two of their occasion."""
    places: dict[Hashable, list[int]] = defaultdict(list)
    for place, occasion in enumerate(occasions):
        places[occasion].append(place)
    compared = list(rows)
    for pair in (pair for pair in places.values() if len(pair) == 2):
        scans = {rows[place].identity.direction: rows[place].curve for place in pair if rows[place].state == "ok"}
        forward, reverse = scans.get("forward"), scans.get("reverse")
        if forward is not None and reverse is not None:
            # Scans too short to compare have no index.
            with suppress(DataError):
                result = hysteresis(forward, reverse)
                for place in pair:
                    found = gravest_first([*rows[place].findings, *result.findings])
                    compared[place] = replace(rows[place], hysteresis=result, findings=found)
    return compared
