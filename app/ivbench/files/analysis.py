"""A released import path. The code is in `ivbench.analysis.pipeline`."""

from ivbench.analysis.pipeline import analyse_curves, analyse_paths, analyse_run

__all__ = ["analyse_curves", "analyse_paths", "analyse_run"]
