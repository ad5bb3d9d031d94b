"""What can be under review: a run folder, or imported curves."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ivbench.analysis.pipeline import analyse_curves, analyse_run
from ivbench.analysis.results import Record, RunResults, SweepResult
from ivbench.curve import Curve, Flag
from ivbench.files.importer import Failure
from ivbench.files.run_folder import RunFolder
from ivbench.findings import Finding
from ivbench.gui.wording import sweep_title
from ivbench.present.wording import curve_names

Progress = Callable[[str, int, int], None]


class Choices(NamedTuple):
    model: str
    method: str
    fix: dict[str, float]
    keep_outliers: bool = False


class RunSubject:
    """Exclusions are recorded in the run folder."""

    def __init__(self, path: Path) -> None:
        self.folder = folder = RunFolder(path)
        self.home, self.state = folder.path, folder.state
        self.name = folder.corrected.sample.name + (" (simulated)" if folder.simulated else "")
        self.about = f"measured {datetime.fromisoformat(folder.manifest['started']):%a %d %b, %H:%M}"
        self.per_area, self.temperature_is_typed = False, folder.config.bench.temperature is None
        fit = folder.config.fit
        self.choices = Choices(fit.model, fit.method, dict(fit.fix), fit.keep_outliers)
        self.labels = list(map(sweep_title, folder.sweeps))
        self.spoilt = {index: sweep.spoilt for index, sweep in enumerate(folder.sweeps) if sweep.spoilt}

    def place_of(self, name: str) -> int:
        """Of the sweep with that name, or else of the first complete one."""
        sweeps = list(enumerate(self.folder.sweeps))
        named = (index for index, sweep in sweeps if sweep.name == name)
        return next(named, next((index for index, sweep in sweeps if sweep.complete), 0))

    def curve(self, index: int) -> Curve:
        return self.folder.curve(self.folder.sweeps[index])

    def is_curve(self, index: int) -> bool:
        return self.folder.sweeps[index].measurement.is_curve

    def analyse_one(self, index: int, choices: Choices) -> SweepResult | Record:
        sweep = self.folder.sweeps[index]
        if sweep.measurement.is_curve:
            return _fitted(self.curve(index), choices)
        return sweep.measurement.analyse(self.curve(index), self.folder.points(sweep))

    def excluded(self, index: int) -> set[int]:
        return self.folder.exclusions(self.folder.sweeps[index])

    def exclude(self, index: int, points: set[int]) -> None:
        self.folder.set_exclusions(self.folder.sweeps[index], points)

    def analyse(self, choices: Choices, progress: Progress) -> RunResults:
        model, method, fix, keep = choices
        return analyse_run(self.folder, model, method, fix=fix, keep_outliers=keep, progress=progress)

    def find(self, results: RunResults, index: int) -> SweepResult | Record | None:
        """None for a part sweep, which enters no results."""
        sweep = self.folder.sweeps[index]
        records = (record for record in results.records if record.curve.source == str(sweep.path))
        return next((one for one in results.sweeps if one.sweep == sweep), None) or next(records, None)


class FileSubject:
    """The files are never changed. Exclusions are flags on the curves, and exports record them."""

    def __init__(self, paths: Sequence[Path], curves: Sequence[Curve], failures: Sequence[Failure]) -> None:
        self.paths, self._curves, self._failures = paths, list(curves), failures
        self.home, self.state = paths[0].resolve().parent, "complete"
        self.name = paths[0].resolve().name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        self.about, self.per_area, self.temperature_is_typed = "", all(curve.per_area for curve in curves), False
        self.spoilt: dict[int, Finding] = {}
        self.choices = Choices("auto", "chi2", {})
        self.labels = curve_names(curves)

    def place_of(self, name: str) -> int:
        return 0

    def curve(self, index: int) -> Curve:
        return self._curves[index]

    def is_curve(self, index: int) -> bool:
        return True

    def analyse_one(self, index: int, choices: Choices) -> SweepResult:
        return _fitted(self.curve(index), choices)

    def excluded(self, index: int) -> set[int]:
        return set(np.flatnonzero(self._curves[index].flags & Flag.EXCLUDED).tolist())

    def exclude(self, index: int, points: set[int]) -> None:
        flags = self._curves[index].flags & ~int(Flag.EXCLUDED)
        flags[sorted(points)] |= Flag.EXCLUDED
        self._curves[index] = self._curves[index].replace(flags=flags)

    def analyse(self, choices: Choices, progress: Progress) -> RunResults:
        return _analysed(self._curves, choices, failures=self._failures, progress=progress)

    def find(self, results: RunResults, index: int) -> SweepResult:
        return results.sweeps[index]


def _analysed(curves: Sequence[Curve], choices: Choices, **options: Any) -> RunResults:
    model, method, fix, keep = choices
    return analyse_curves([curve.replace(keep_outliers=keep) for curve in curves], model, method, fix=fix, **options)


def _fitted(curve: Curve, choices: Choices) -> SweepResult:
    return _analysed([curve], choices).sweeps[0]


Subject = RunSubject | FileSubject
