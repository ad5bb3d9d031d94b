"""Why a sweep can be spoilt. It is then kept, left out of every result, and measured again."""

from ivbench.findings import FindingType

LIGHT = FindingType("spoilt.light", "problem", "The light failed during the sweep, or reached a dark one.")
CONTACT = FindingType("spoilt.contact", "problem", "A contact opened during the sweep.")
CHANGED = FindingType("spoilt.changed", "problem", "The current jumped, and did not when it was read again.")
TEMPERATURE = FindingType("spoilt.temperature", "problem", "The stage left its setpoint, or its control went off.")
OUTPUT = FindingType("spoilt.output", "problem", "The output was switched off at the SMU.")
FILE = FindingType("spoilt.file", "problem", "Another program replaced or changed the sweep's file while it grew.")
