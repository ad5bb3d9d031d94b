"""Temperature series: a fit for each step, the laws behind them, and a joint fit of all curves."""

from ivbench.analysis.series.laws import COEFFICIENTS, Band, Coefficient, Laws
from ivbench.analysis.series.procedure import analyse_series, is_series
from ivbench.analysis.series.result import Agreement, Arrhenius, Comparison, Group, Round, SeriesResult, Trend
from ivbench.analysis.sweep import SweepResult as Step
from ivbench.analysis.sweep import fit_sweep as fit_step
from ivbench.analysis.sweep import judge_fit as step_of

__all__ = [
    "COEFFICIENTS",
    "Agreement",
    "Arrhenius",
    "Band",
    "Coefficient",
    "Comparison",
    "Group",
    "Laws",
    "Round",
    "SeriesResult",
    "Step",
    "Trend",
    "analyse_series",
    "fit_step",
    "is_series",
    "step_of",
]
