"""What screening a batch yields."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ivbench.analysis.screening.cells import FittedCell, SetAside
from ivbench.analysis.screening.consistency import LEVELS, Spread, figure_of_merit
from ivbench.curve import Array
from ivbench.findings import Finding, sentences
from ivbench.fitting import FitResult
from ivbench.physics.diode import Diode

_LAST_BIN_PERCENT = 10


@dataclass(frozen=True, eq=False)
class RankedCell:
    """A cell and its distance from the mean cell.

    device: equal for all scans of one physical cell.
    current: on the batch's voltage grid.
    area_deviation: ΔA/A, as a fraction.
    rms_deviation: the RMS difference of the currents, as a fraction of the mean cell's Isc.
    """

    cell: FittedCell
    device: Hashable
    current: Array
    area_deviation: float
    rms_deviation: float
    outlier: bool
    in_mean: bool

    @property
    def remark(self) -> str:
        remarks = {
            "outlier" if self.in_mean else "not in mean": self.outlier,
            "poor fit": self.cell.poorly_fitted,
        }
        return ", ".join(text for text, applies in remarks.items() if applies)


@dataclass(frozen=True)
class Choice:
    """Some cells, by their places in the ranking (from 0), and how well they match.

    power: the maximum power of the cells in series, in W.
    mismatch_loss: the share of the cells' own maximum powers that the string loses.
    worst_deviation: the largest ΔA/A among them.
    """

    places: tuple[int, ...]
    power: float
    mismatch_loss: float
    worst_deviation: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "cells": len(self.places),
            "power_W": self.power,
            "mismatch_loss": self.mismatch_loss,
            "worst_deviation": self.worst_deviation,
        }


@dataclass(frozen=True)
class Selection:
    """The best cells by their whole curves, beside those nearest the mean cell's current at `voltage_V`."""

    by_curve: Choice
    by_current: Choice
    whole_batch: Choice
    voltage_V: float
    asked_for: int

    @property
    def choices(self) -> dict[str, Choice]:
        """Each choice under a description of how it was made."""
        return {
            "By the whole curve (ΔA/A)": self.by_curve,
            f"By the current at {self.voltage_V:.3g} V": self.by_current,
            "Whole batch, unscreened": self.whole_batch,
        }

    def to_dict(self) -> dict[str, Any]:
        ranks = [place + 1 for place in self.by_current.places]
        return {
            "by_curve": self.by_curve.to_dict(),
            "by_current": self.by_current.to_dict() | {"voltage_V": self.voltage_V, "ranks": ranks},
            "whole_batch": self.whole_batch.to_dict(),
        }


@dataclass(frozen=True)
class MethodScore:
    """One way of fitting. `figure_of_merit` is at one standard deviation, over the `cells` that it could fit."""

    optimiser: str
    criterion: str
    model: str
    start: str
    figure_of_merit: float
    median_fit_error: float
    cells: int


@dataclass(frozen=True)
class RestartCheck:
    """Fits of one cell from random starts.

    fits: each start's parameters and ΔA/A against the points, best first.
    equally_good: how many of them, from the top, fit about as well as the best. The rest got stuck.
    spreads: of those, about their own mean cell.
    curve_spread: the largest ΔA/A between one of those and that mean cell.
    """

    name: str
    model: str
    fits: Sequence[tuple[Diode, float]]
    equally_good: int
    spreads: Mapping[str, Spread]
    curve_spread: float

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"fits": [asdict(diode) | {"fit_error": error} for diode, error in self.fits]}


@dataclass(frozen=True, eq=False)
class ScreeningResult:
    """A screened batch.

    mean_cell: the fit of the average curve, which is `mean_cell.curve`.
    spreads: each free parameter over the cells that make up the mean.
    ranking: the cell most like the mean cell first.
    set_aside: broken files, dead cells and dark curves.
    methods, restarts, selection: empty or None unless asked for.
    """

    mean_cell: FitResult
    method: str
    spreads: Mapping[str, Spread]
    ranking: Sequence[RankedCell]
    set_aside: Sequence[SetAside]
    findings: Sequence[Finding]
    selection: Selection | None = None
    methods: Sequence[MethodScore] = ()
    restarts: RestartCheck | None = None
    simulated: bool = False

    @property
    def warnings(self) -> list[str]:
        return sentences(self.findings)

    @property
    def selected_places(self) -> frozenset[int]:
        return frozenset(self.selection.by_curve.places if self.selection else ())

    @property
    def selected(self) -> list[RankedCell]:
        return [self.ranking[place] for place in sorted(self.selected_places)]

    @property
    def failed(self) -> list[SetAside]:
        return [entry for entry in self.set_aside if entry.kind == "failed"]

    @property
    def counts(self) -> dict[int, int]:
        """How many cells lie within 1, 2, 3 … per cent of the mean cell, up to the worst cell or 10 %."""
        percent = np.array([100 * ranked.area_deviation for ranked in self.ranking])
        last = int(np.clip(np.ceil(percent.max()), 1, _LAST_BIN_PERCENT))
        return {limit: int((percent <= limit).sum()) for limit in range(1, last + 1)}

    @property
    def figures_of_merit(self) -> dict[float, float]:
        """FM of the batch's own fits, by the number of standard deviations."""
        return {level: figure_of_merit(self.spreads, level) for level in LEVELS}

    def ranking_entries(self) -> list[dict[str, Any]]:
        chosen = self.selected_places
        return [_entry(ranked, place, place in chosen) for place, ranked in enumerate(self.ranking)]

    def to_dict(self) -> dict[str, Any]:
        """What `ivbench screen --json` prints."""
        return {
            "mean_cell": self.mean_cell.to_dict(),
            "ranking": self.ranking_entries(),
            "selected": [ranked.cell.curve.source for ranked in self.selected],
            "mismatch": self.selection and self.selection.to_dict(),
            "within_percent": self.counts,
            "method": self.method,
            "spread": {name: asdict(spread) for name, spread in self.spreads.items()},
            "figure_of_merit": self.figures_of_merit,
            "methods": [asdict(score) for score in self.methods],
            "restarts": self.restarts and self.restarts.to_dict(),
            "failed": [{"source": one.source, "label": one.label, "error": one.reason} for one in self.failed],
            "set_aside": [asdict(one) for one in self.set_aside if one.kind != "failed"],
            "simulated": self.simulated,
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
        }


def _entry(ranked: RankedCell, place: int, selected: bool) -> dict[str, Any]:
    curve = ranked.cell.curve
    return {
        "rank": place + 1,
        "source": curve.source,
        "label": curve.label,
        "area_deviation": ranked.area_deviation,
        "rms_deviation": ranked.rms_deviation,
        "selected": selected,
        "outlier": ranked.outlier,
        "in_mean": ranked.in_mean,
        "temperature_K": curve.mean_temperature_K,
        "area_cm2": curve.area_cm2,
        "fit_error": ranked.cell.fit_error,
        "parameters": dict(vars(ranked.cell.diode)),
    }
