"""Screening a batch of cells against its mean cell, after Appelbaum, Chait and Thompson."""

from ivbench.analysis.screening.procedure import screen
from ivbench.analysis.screening.ranking_methods import rank_methods
from ivbench.analysis.screening.restarts import restart_check
from ivbench.analysis.screening.result import ScreeningResult
from ivbench.analysis.screening.selection import select_cells

__all__ = ["ScreeningResult", "rank_methods", "restart_check", "screen", "select_cells"]
