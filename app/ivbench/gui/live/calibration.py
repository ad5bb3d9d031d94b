"""Measuring the reference cell, which is a run like any other except that only its outcome is kept."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ivbench.config import Config


class CalibrationRun:
    def __init__(self, setup: Config, simulate: bool) -> None:
        from ivbench.acquisition.calibrating import reference_run

        self._setup, self.config = setup, reference_run(setup, simulate)
        self.would_replace_a_real_one = bool(simulate and setup.calibration and not setup.calibration.simulated)
        self._scratch = TemporaryDirectory(prefix="ivbench-", ignore_cleanup_errors=True)
        self.folder = Path(self._scratch.name, "reference")

    def outcome(self) -> Config:
        """The set-up with its new irradiance and the record of it. Raises `DataError` if that is not believable."""
        from ivbench.acquisition.calibrating import calibrated

        return calibrated(self._setup, self.folder)

    def discard(self) -> None:
        self._scratch.cleanup()
