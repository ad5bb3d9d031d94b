"""A released import path. The code is in `ivbench.analysis.screening.on_disk`."""

from ivbench.analysis.screening.on_disk import screen_paths

__all__ = ["screen_paths"]
