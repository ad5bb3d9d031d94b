"""Writing a run folder: claiming it, keeping run.json true, and taking up a run that broke off."""

import contextlib
import platform
from collections.abc import Iterator, Mapping, Sequence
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
from ivbench.config.problems import Problem
from ivbench.errors import StorageError, UsageError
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
# None of these changes what a point means, so they may differ when a run is resumed.
_FREE_KEYS = {"operator", "fit", "visa_library", "address", "timeout_s", "baud_rate", "framing", "termination"}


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
        self._instruments: dict[str, Any] = {}

    def begin(self, instruments: Mapping[str, Any], accuracy: Sequence[RangeAccuracy], seed: int | None) -> None:
        self._instruments = dict(instruments)
        if self.earlier:
            self._manifest["resumed"] = [*self._manifest.get("resumed", []), timestamp()]
        else:
            self._manifest |= {"seed": seed, "accuracy": [entry._asdict() for entry in accuracy]}
            if calibration := self.config.calibration:
                age_h = round(calibration.age_h(datetime.now()), 3)
                self._manifest["calibration"] = calibration.model_dump() | {"age_h": age_h}
        self._manifest = {"format_version": FORMAT_VERSION, "state": "running"} | self._manifest
        self._manifest |= {
            "state": "running",
            "message": "",
            "ended": None,
            "simulated": self.simulated,
            "operator": self.config.operator,
            "sample": self.config.sample.model_dump(),
            "config": _with_every_key(self.config),
            "versions": _versions(),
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
        write_atomically(
            self.path / MANIFEST, strict_json(self._manifest | {"instruments": self._instruments} | progress)
        )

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
        ignored = set() if self.simulated else {"simulation"}
        old, new = (config.model_dump(exclude=ignored) for config in (earlier.config, self.config))
        if changes := [f"  {change}" for change in _differences(old, new, "")]:
            cure = "Change it back, or start a new run in another folder."
            raise UsageError("\n".join([f"The config differs from that of the run in {self.path}:", *changes, cure]))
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


def _differences(old: Any, new: Any, key: str) -> Iterator[Problem]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            if name not in _FREE_KEYS:
                yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif key == "plan.sweeps" and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, f"{key}.{index}")
    elif key == "plan.sweeps":
        yield Problem(key, f"there were {len(old)}, and now there are {len(new)}")
    elif old != new:
        yield Problem(key, f"was {_shown(old)}, and is now {_shown(new)}")


def _shown(value: Any) -> str:
    return "not given" if value is None else "given" if isinstance(value, dict) else repr(value)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "pyvisa")}
    return {"ivbench": __version__, "python": platform.python_version(), "system": platform.system(), **libraries}
