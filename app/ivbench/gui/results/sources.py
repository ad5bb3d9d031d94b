"""Which runs or files the page is about, and their rows."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path

from ivbench.analysis.summaries import Row, Summary, run_rows, summarise, summary
from ivbench.errors import IvbenchError
from ivbench.files.corrections import CORRECTIONS_FILE
from ivbench.files.importer import Failure, ImportOptions
from ivbench.files.run_folder import EXCLUSIONS, MANIFEST, is_run_folder
from ivbench.progress import Progress

PERIODS = {"Today": 1, "Last 7 days": 7, "All runs": 0}


@dataclass(frozen=True)
class Runs:
    """Those in `folder` and its batches that were measured in the last `days`, or ever if that is 0."""

    folder: Path
    days: int = 0
    with_simulated: bool = True

    @property
    def since(self) -> float:
        return datetime.combine(date.today() - timedelta(self.days - 1), time()).timestamp() if self.days else 0.0


@dataclass(frozen=True)
class Opened:
    """Whatever the operator chose, with what was said of its files."""

    paths: Sequence[Path]
    options: ImportOptions = field(default_factory=ImportOptions)


class Reader:
    """Keeps each run's rows until one of its records changes, so that one more sweep costs one run's reading."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[object, list[Row]]] = {}

    def read(self, source: Runs | Opened, progress: Progress) -> Summary:
        if isinstance(source, Opened):
            return summary(source.paths, source.options, progress=progress)
        since, rows, failures = source.since, [], []
        runs = [run for run in _runs_in(source.folder) if _changed(run / MANIFEST) >= since]
        for number, run in enumerate(runs):
            progress("Reading runs", number, len(runs))
            try:
                found = self._rows_of(run)
            except IvbenchError as error:
                failures.append(Failure(str(run), str(error)))
                continue
            # A run that was copied here today is still not today's.
            if any(not row.moment or row.moment >= since for row in found):
                rows += [row for row in found if source.with_simulated or not row.simulated]
        return summarise(rows, failures)

    def _rows_of(self, run: Path) -> list[Row]:
        state = [_changed(run / name) for name in (MANIFEST, EXCLUSIONS, CORRECTIONS_FILE)]
        if run not in self._known or self._known[run][0] != state:
            self._known[run] = state, run_rows(run, store=True)
        return self._known[run][1]


def batches_in(folder: Path) -> list[Path]:
    """The newest first."""
    found = [one for one in _folders(folder) if not is_run_folder(one) and any(map(is_run_folder, _folders(one)))]
    return sorted(found, key=_changed, reverse=True)


def _runs_in(folder: Path) -> Iterator[Path]:
    for one in _folders(folder):
        yield from [one] if is_run_folder(one) else filter(is_run_folder, _folders(one))


def _folders(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return sorted(Path(entry.path) for entry in entries if entry.is_dir())
    except OSError:
        return []


def _changed(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
