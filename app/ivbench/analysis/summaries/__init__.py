"""The results of a day: a row for each illuminated sweep, the cells that the rows are of, and their groups."""

from ivbench.analysis.summaries.gathering import summary
from ivbench.analysis.summaries.of_runs import run_rows
from ivbench.analysis.summaries.result import Summary, summarise
from ivbench.analysis.summaries.rows import Row

__all__ = ["Row", "Summary", "run_rows", "summarise", "summary"]
