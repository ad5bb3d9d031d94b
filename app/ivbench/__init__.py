"""Measure and fit solar-cell I-V curves, with true error bars."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ivbench.curve import Curve as Curve
    from ivbench.errors import IvbenchError as IvbenchError
    from ivbench.files.importer import read as read
    from ivbench.fitting import FitResult as FitResult
    from ivbench.fitting import compare as compare
    from ivbench.fitting import fit as fit

__version__ = "0.1.0"

# Loaded on first use, so that `ivbench --help` and the window do not wait for SciPy.
_HOMES = {
    "Curve": "ivbench.curve",
    "FitResult": "ivbench.fitting",
    "IvbenchError": "ivbench.errors",
    "compare": "ivbench.fitting",
    "fit": "ivbench.fitting",
    "read": "ivbench.files.importer",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ivbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
