"""Reading a run folder, whether the run is finished, interrupted or still going."""

import json
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from ivbench.config import Config
from ivbench.config.conditions import Condition
from ivbench.curve import Curve
from ivbench.errors import DataError
from ivbench.files.calibrations import calibration_findings
from ivbench.files.corrections import CORRECTIONS_FILE, Correction, corrected
from ivbench.files.drift import Drift
from ivbench.files.pixels import stored_failures
from ivbench.files.points import Points
from ivbench.files.resaved import resaved_finding
from ivbench.files.sweep_file import columns_changed, read_points
from ivbench.files.sweeps import RangeAccuracy, Sweep, SweepNames, identity_of, make_curve
from ivbench.findings import Finding, FindingType
from ivbench.provenance import Identity
from ivbench.storage import strict_json, write_atomically
from ivbench.text import decode

__all__ = ["RunFolder", "Sweep", "is_run_folder"]

FORMAT_VERSION = 1
MANIFEST = "run.json"
LOCK = ".lock"
EXCLUSIONS = "exclusions.json"
RunState = Literal["running", "complete", "stopped", "failed", "interrupted"]

POINTS_MISSING = FindingType("sweep.points_missing", "warning", "The sweep's file has fewer points than were measured.")
OFF_SETPOINT = FindingType("sweep.off_setpoint", "warning", "The sweep was not at the temperature of its label.")
# Beyond the settling band. It is more than rounding would hide in a label.
_OFF_SETPOINT_K = 1.0
CHECKS_UNREAD = FindingType("drift.unread", "warning", "The check points cannot be read, so drift is not allowed for.")


def is_run_folder(path: Path | str) -> bool:
    return (Path(path) / MANIFEST).is_file()


def stored_curve(
    sweep: Sweep, config: Config, accuracy: Sequence[RangeAccuracy], excluded: Collection[int] = ()
) -> Curve:
    """From the sweep's file, with what its check points say of drift."""
    points = _stored_points(sweep)
    curve, plan = make_curve(points, sweep, config, accuracy, excluded), sweep.measurement
    if points.resaved:
        curve = curve.replace(findings=[*curve.findings, resaved_finding(sweep.path.name)])
    if not (sweep.complete and plan.is_curve and sweep.checks_path.exists()):
        return curve
    try:
        checks = read_points(sweep.checks_path)
        if not set(sweep.no_checks().names) <= set(checks.names):
            raise columns_changed(sweep.checks_path)
    except DataError as error:
        return curve.replace(findings=[*curve.findings, CHECKS_UNREAD(f"Drift is not allowed for. {error}")])
    # A loop or a bias is there to show how the cell changes, and a correction would hide that.
    correctable = len(plan.directions) == 1 and not plan.bias_s
    return Drift(checks, curve, config.uncertainty.flicker).applied(correctable)


def _stored_points(sweep: Sweep) -> Points:
    empty = sweep.no_points()
    points = read_points(sweep.path, sweep.complete) if sweep.complete or sweep.path.exists() else empty
    if len(points) and not set(empty.names) <= set(points.names):
        raise columns_changed(sweep.path)
    return points or empty


class RunFolder:
    """The run as it stood when it was opened. Open it again to see what has been measured since.

    config: as it was measured.
    corrected: the same with the `corrections` that were made afterwards. Sweeps and curves follow this one.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        if not is_run_folder(self.path):
            raise DataError(f"{self.path} is not a run folder: it has no {MANIFEST}. Give the folder of a run.")
        self.manifest: dict[str, Any] = self._read_json(MANIFEST)
        version = self.manifest.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise DataError(f"{self.path} has format {version}, from a newer ivbench. Upgrade ivbench to open it.")
        try:
            # Only the form is checked, so that a run opens without the drivers that measured it.
            self.config = Config.model_validate(self.manifest["config"])
            self.simulated = bool(self.manifest["simulated"])
            self.accuracy = [RangeAccuracy(**entry) for entry in self.manifest["accuracy"]]
            self.corrections, self.corrected = self._read_corrections()
            names = SweepNames(self.path, self.corrected)
            causes = self.manifest.get("spoilt", {})
            spoilt = {name: Finding(str(one["code"]), "problem", str(one["message"])) for name, one in causes.items()}
            self.sweeps = [
                replace(names.stored(name, state == "complete"), spoilt=spoilt.get(name) if state == "spoilt" else None)
                for name, state in self.manifest["sweeps"].items()
            ]
            self._counts = {name: int(count) for name, count in self.manifest.get("points", {}).items()}
            self.failed_pixels = stored_failures(self.manifest, self.corrected.conditions)
            self._state: RunState = self.manifest["state"]
        except DataError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            detail = " ".join(str(error).split())[:200]
            raise DataError(f"{self.path / MANIFEST} is damaged ({detail}). Restore it from a backup.") from None

    @property
    def state(self) -> RunState:
        """`interrupted` if the program died while it was running."""
        return "interrupted" if self._state == "running" and not self._is_locked() else self._state

    @property
    def started(self) -> datetime | None:
        try:
            return datetime.fromisoformat(self.manifest["started"]).astimezone()
        except (KeyError, TypeError, ValueError, OverflowError):
            return None

    @property
    def operators(self) -> list[str]:
        """Who started the run, and who resumed it."""
        names = (part.get("operator") for part in (self.manifest, *self.manifest.get("resumes", ())))
        return [str(name) for name in dict.fromkeys(names) if name]

    @property
    def truth(self) -> dict[str, Any] | None:
        """The simulated cell: `cell` as configured, and `steps`, its parameters at each setpoint."""
        return self._read_json("truth.json") if (self.path / "truth.json").is_file() else None

    def points(self, sweep: Sweep) -> Points:
        """Every column of the sweep's file."""
        return _stored_points(sweep)

    def curve(self, sweep: Sweep) -> Curve:
        curve = stored_curve(sweep, self.corrected, self.accuracy, self.exclusions(sweep))
        found = [sweep.spoilt] if sweep.spoilt else []
        if sweep.measurement.lit and self.started:
            found += calibration_findings(self.corrected, self.started)
        if len(curve) < (count := self._counts.get(sweep.path.name, 0)):
            text = f"{sweep.path.name} holds {len(curve)} of the {count} points measured. Restore it from a backup."
            found.append(POINTS_MISSING(text, measured=count))
        off_K = curve.mean_temperature_K - sweep.setpoint_K if sweep.setpoint_K else 0.0
        if abs(off_K) > self.config.plan.settle.band_K + _OFF_SETPOINT_K:
            text = f"The sweep was measured {off_K:+.1f} K from its setpoint. Its results are for that temperature."
            found.append(OFF_SETPOINT(text, off_by_K=off_K))
        elapsed_s = float(curve.time_s[0]) if curve.time_s is not None and len(curve) else 0.0
        identity = self.identity(sweep.condition, sweep.direction, elapsed_s)
        return curve.replace(findings=[*curve.findings, *found], identity=identity)

    def identity(self, condition: Condition, direction: str = "", elapsed_s: float = 0.0) -> Identity:
        """Of what was measured that long after the run's start."""
        time = ""
        with suppress(OverflowError, ValueError):
            time = (self.started + timedelta(seconds=elapsed_s)).isoformat(timespec="seconds") if self.started else ""
        return identity_of(self.corrected, condition, direction)._replace(time=time)

    def curves(self) -> list[Curve]:
        """The complete I-V sweeps, in the order measured."""
        return [self.curve(sweep) for sweep in self.sweeps if sweep.complete and sweep.measurement.is_curve]

    def exclusions(self, sweep: Sweep) -> set[int]:
        """The points that the operator has left out of fits, counted from 0."""
        indices = self._all_exclusions().get(sweep.path.name, [])
        if not (isinstance(indices, list) and all(isinstance(index, int) for index in indices)):
            raise DataError(f"{self.path / EXCLUSIONS} is damaged: it must list point numbers. Correct or delete it.")
        return set(indices)

    def set_exclusions(self, sweep: Sweep, indices: Iterable[int]) -> None:
        """Kept beside the raw data, which does not change. An empty list brings every point back."""
        record = self._all_exclusions() | {sweep.path.name: sorted({int(index) for index in indices})}
        write_atomically(self.path / EXCLUSIONS, strict_json({name: one for name, one in record.items() if one}))

    def add_corrections(self, corrections: Sequence[Correction]) -> None:
        """Kept beside the raw data, after the earlier ones. Open the run again to see their effect."""
        entries = [one._asdict() for one in (*self.corrections, *corrections)]
        write_atomically(self.path / CORRECTIONS_FILE, strict_json({"corrections": entries}))

    def _read_corrections(self) -> tuple[list[Correction], Config]:
        if not (path := self.path / CORRECTIONS_FILE).is_file():
            return [], self.config
        data = self._read_json(CORRECTIONS_FILE)
        try:
            corrections = [Correction(**entry) for entry in data["corrections"]]
            return corrections, corrected(self.config, corrections)
        except (KeyError, TypeError, ValueError) as error:
            detail = " ".join(str(error).split())[:200]
            raise DataError(f"{path} is damaged ({detail}). Restore it from a backup, or delete it.") from None

    def _all_exclusions(self) -> dict[str, Any]:
        return self._read_json(EXCLUSIONS) if (self.path / EXCLUSIONS).is_file() else {}

    def _read_json(self, name: str) -> dict[str, Any]:
        try:
            data = json.loads(decode((self.path / name).read_bytes()))
            if not isinstance(data, dict):
                raise ValueError("it holds no table")
        except (OSError, ValueError, RecursionError) as error:
            raise DataError(f"Cannot read {self.path / name} ({error}). Restore it from a backup.") from None
        return data

    def _is_locked(self) -> bool:
        try:
            with FileLock(self.path / LOCK, timeout=0):
                return False
        except Timeout:
            return True
        except OSError:
            return False
