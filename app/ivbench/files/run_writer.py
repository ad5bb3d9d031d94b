"""Writing a run folder: claiming it, keeping run.json true, and taking up a run that broke off."""

import contextlib
import platform
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ivbench import __version__
from ivbench.config import Config
from ivbench.config.conditions import Condition
from ivbench.config.measurement import Direction, built_in_defaults
from ivbench.errors import StorageError, UsageError
from ivbench.files.pixels import FailedPixel
from ivbench.files.resuming import accepted_changes
from ivbench.files.run_folder import FORMAT_VERSION, LOCK, MANIFEST, RunFolder, RunState, is_run_folder
from ivbench.files.sweeps import RangeAccuracy, Sweep, SweepNames, SweepState
from ivbench.storage import storage_error, strict_json, write_atomically

_OWN_FILES = (
    "sweeps",
    "checks",
    "parameters.csv",
    "results.json",
    "summary.json",
    "corrections.json",
    "run.log",
    "truth.json",
)
# How long another program may hold run.json before that ends the run.
_PATIENCE_S = 15.0


class RunWriter:
    """Holds the folder's lock until `release`. Nothing is written before `begin`."""

    def __init__(self, path: Path, config: Config, simulated: bool, resume: bool) -> None:
        if config.calibration and config.calibration.simulated and not simulated:
            raise UsageError(
                "The last calibration was simulated, and so was the irradiance that it set. Calibrate with the real "
                "reference cell, or take the calibration out and check sample.irradiance_W_m2."
            )
        self.path, self.config, self.simulated = path, config, simulated
        self.begun = False
        self._names = SweepNames(path, config)
        self._created = not path.exists()
        self._lock = _claim(path)
        try:
            self.earlier = self._earlier_run(resume)
            self.changes = accepted_changes(self.earlier, config) if self.earlier else []
        except BaseException:
            self.release()
            raise
        self._manifest: dict[str, Any] = dict(self.earlier.manifest) if self.earlier else {"started": timestamp()}
        states = self._manifest.get("sweeps", {})
        self._states: dict[str, SweepState] = {
            name: state if state in ("complete", "spoilt") else "partial" for name, state in states.items()
        }
        self.skipped_steps: list[int] = [step - 1 for step in self._manifest.get("skipped_steps", [])]
        self.done = {
            (s.step, s.index, s.direction) for s in (self.earlier.sweeps if self.earlier else ()) if s.complete
        }
        self.failed_pixels = {one.condition.step: one for one in (self.earlier.failed_pixels if self.earlier else ())}
        self._instruments: dict[str, Any] = {}

    def begin(self, instruments: Mapping[str, Any], accuracy: Sequence[RangeAccuracy], seed: int | None) -> None:
        self._instruments = dict(instruments)
        who = {"operator": self.config.operator, "versions": _versions(), "instruments": self._instruments}
        if self.earlier:
            now, changes = timestamp(), [change._asdict() for change in self.changes]
            resume = {"time": now, "sweeps_before": len(self._states), "changes": changes} | who
            self._manifest["resumed"] = [*self._manifest.get("resumed", []), now]
            self._manifest["resumes"] = [*self._manifest.get("resumes", []), resume]
        else:
            self._manifest |= {"seed": seed, "accuracy": [entry._asdict() for entry in accuracy]} | who
            if calibration := self.config.calibration:
                age_h = round(calibration.age_h(datetime.now()), 3)
                self._manifest["calibration"] = calibration.model_dump() | {"age_h": age_h}
        self._manifest = {"format_version": FORMAT_VERSION, "state": "running"} | self._manifest
        self._manifest |= {
            "state": "running",
            "message": "",
            "ended": None,
            "simulated": self.simulated,
            "sample": self.config.sample.model_dump(),
            "config": _with_every_key(self.config),
        }
        self._save()
        self.begun = True
        try:
            (self.path / "sweeps").mkdir(exist_ok=True)
        except OSError as error:
            raise storage_error(self.path / "sweeps", error) from error

    def new_sweep(self, condition: Condition, index: int, direction: Direction, settings: Mapping[str, Any]) -> Sweep:
        """Listed before its file exists, so that no file is ever unaccounted for."""
        number = len(self._states) + 1
        while (sweep := self._names.planned(number, condition.step, index, direction)).path.exists():
            number += 1
        for role, values in settings.items():
            self._instruments[role] = self._instruments[role] | {"settings": values}
        self.mark(sweep, "measuring")
        return sweep

    def mark(self, sweep: Sweep, state: SweepState, points: int | None = None) -> None:
        name = sweep.path.name
        self._states[name] = state
        if points is not None:
            self._manifest.setdefault("points", {})[name] = points
        if sweep.spoilt:
            self._manifest.setdefault("spoilt", {})[name] = {"code": sweep.spoilt.code, "message": sweep.spoilt.message}
        self._save()

    def skip(self, step: int) -> None:
        self.skipped_steps.append(step)
        self._save()

    def pixel_failed(self, failure: FailedPixel) -> None:
        self.failed_pixels[failure.condition.step] = failure
        self._save()

    def clear_pixels(self, steps: Iterable[int]) -> None:
        """They work after all, or were not to blame."""
        if [self.failed_pixels.pop(step) for step in steps if step in self.failed_pixels]:
            self._save()

    def end(self, state: RunState, message: str) -> None:
        self._states = {name: "partial" if one == "measuring" else one for name, one in self._states.items()}
        self._manifest |= {"state": state, "message": message, "ended": timestamp()}
        self._save()

    def log(self, text: str) -> None:
        """The log is not worth a run, so a failure to write it is let pass."""
        with (
            contextlib.suppress(OSError),
            (self.path / "run.log").open("a", encoding="utf-8", errors="replace") as file,
        ):
            file.write(text)

    def release(self) -> None:
        self._lock.release()
        with contextlib.suppress(OSError):
            if self._created and not self.begun:
                (self.path / LOCK).unlink(missing_ok=True)
                self.path.rmdir()

    def _save(self) -> None:
        progress = {"skipped_steps": [step + 1 for step in self.skipped_steps], "sweeps": self._states}
        if self.config.sample.pixels:
            progress["failed_pixels"] = [one.to_dict() for _, one in sorted(self.failed_pixels.items())]
        write_atomically(self.path / MANIFEST, strict_json(self._manifest | progress), _PATIENCE_S)

    def _earlier_run(self, resume: bool) -> RunFolder | None:
        if not is_run_folder(self.path):
            if taken := [name for name in _OWN_FILES if (self.path / name).exists()]:
                raise UsageError(
                    f"{self.path} already holds {taken[0]}, which a run would replace. Choose a new folder."
                )
            return None
        if not resume:
            raise UsageError(f"{self.path} already holds a run. Choose a new folder, or continue it with --resume.")
        earlier = RunFolder(self.path)
        if earlier.simulated != self.simulated:
            was = "simulated, so resume it with" if earlier.simulated else "measured, so resume it without"
            raise UsageError(f"The run in {self.path} was {was} --simulate.")
        return earlier


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _with_every_key(config: Config) -> dict[str, Any]:
    """Scripts that read run.json find the same keys in each sweep, whatever its kind."""
    data, defaults = config.model_dump(), built_in_defaults()
    data["plan"]["sweeps"] = [defaults | sweep for sweep in data["plan"]["sweeps"]]
    return data


def _claim(path: Path) -> FileLock:
    # A reader holds the lock for an instant to see whether the run is alive, hence the short wait.
    lock = FileLock(path / LOCK, timeout=0.5, thread_local=False)
    try:
        if path.is_file():
            raise UsageError(f"{path} is a file. Give a folder for the run.")
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise StorageError(f"Another run is using {path}. Let it finish, or choose another folder.") from None
    except OSError as error:
        raise storage_error(path, error) from error
    return lock


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "pyvisa")}
    return {"ivbench": __version__, "python": platform.python_version(), "system": platform.system(), **libraries}
