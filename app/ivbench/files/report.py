"""A released import path. The code is in `ivbench.output.reports`."""

from ivbench.output.reports import report

__all__ = ["report"]
