"""`ivbench export`: the results as a table."""

from ivbench.cli.output import writing_command
from ivbench.files.destination import EXPORT_SUFFIXES

export = writing_command(
    "export", EXPORT_SUFFIXES, "Write the results as a table, with units, uncertainties and status."
)
