"""From a curve to parameters with uncertainties."""

from ivbench.fitting.comparison import compare
from ivbench.fitting.fitter import fit
from ivbench.fitting.judging.parameters import Parameter
from ivbench.fitting.result import FitResult

__all__ = ["FitResult", "Parameter", "compare", "fit"]
