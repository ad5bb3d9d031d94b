"""Measure and fit solar-cell I-V curves, with true error bars."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ivbench.acquisition.calibrating import calibrate as calibrate
    from ivbench.acquisition.selftest import self_test as self_test
    from ivbench.acquisition.session import Session as Session
    from ivbench.analysis.intensity import analyse_intensity as analyse_intensity
    from ivbench.analysis.intensity.on_disk import read_light_levels as read_light_levels
    from ivbench.analysis.pipeline import analyse_run as analyse_run
    from ivbench.analysis.screening import screen as screen
    from ivbench.analysis.series import analyse_series as analyse_series
    from ivbench.analysis.summaries import summary as summary
    from ivbench.analysis.translation import Target as Target
    from ivbench.analysis.translation import translate as translate
    from ivbench.config import load_config as load_config
    from ivbench.curve import Curve as Curve
    from ivbench.errors import IvbenchError as IvbenchError
    from ivbench.files.importer import read as read
    from ivbench.files.run_folder import RunFolder as RunFolder
    from ivbench.fitting import FitResult as FitResult
    from ivbench.fitting import compare as compare
    from ivbench.fitting import fit as fit
    from ivbench.isc_voc import IscVoc as IscVoc
    from ivbench.output.correcting import correct as correct
    from ivbench.output.devices import export_device as export_device
    from ivbench.output.devices import pvlib_parameters as pvlib_parameters
    from ivbench.output.exports import export as export
    from ivbench.output.reports import report as report

__version__ = "0.1.0"

# Loaded on first use, so that `ivbench --help` and the window do not wait for SciPy.
_HOMES = {
    "Curve": "ivbench.curve",
    "FitResult": "ivbench.fitting",
    "IscVoc": "ivbench.isc_voc",
    "IvbenchError": "ivbench.errors",
    "RunFolder": "ivbench.files.run_folder",
    "Session": "ivbench.acquisition.session",
    "Target": "ivbench.analysis.translation",
    "analyse_intensity": "ivbench.analysis.intensity",
    "analyse_run": "ivbench.analysis.pipeline",
    "analyse_series": "ivbench.analysis.series",
    "calibrate": "ivbench.acquisition.calibrating",
    "compare": "ivbench.fitting",
    "correct": "ivbench.output.correcting",
    "export": "ivbench.output.exports",
    "export_device": "ivbench.output.devices",
    "fit": "ivbench.fitting",
    "load_config": "ivbench.config",
    "pvlib_parameters": "ivbench.output.devices",
    "read": "ivbench.files.importer",
    "read_light_levels": "ivbench.analysis.intensity.on_disk",
    "report": "ivbench.output.reports",
    "screen": "ivbench.analysis.screening",
    "self_test": "ivbench.acquisition.selftest",
    "summary": "ivbench.analysis.summaries",
    "translate": "ivbench.analysis.translation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ivbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
