"""`ivbench report`: the results as a document."""

from ivbench.cli.output import writing_command
from ivbench.files.destination import REPORT_SUFFIXES

report = writing_command(
    "report", REPORT_SUFFIXES, "Write one self-contained report, with curves, fits, laws and warnings."
)
