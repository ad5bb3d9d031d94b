"""Themed plots with error bars, logarithmic axes and hovering, quick at any number of points."""

from ivbench.gui.plots.plot import Plot
from ivbench.gui.plots.traces import Band, Bars, Line, Points

__all__ = ["Band", "Bars", "Line", "Plot", "Points"]
