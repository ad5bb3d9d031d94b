"""What connecting to an instrument can find."""

from ivbench.findings import Finding, FindingType
from ivbench_drivers.roles import Note

FAILED = FindingType(
    "instrument.failed", "problem", "An instrument cannot be reached, is another, or refuses a command."
)
_OTHER = FindingType("instrument.note", "warning", "A driver has something else to say of its instrument.")
_BY_TOPIC = {
    "found_on": FindingType(
        "instrument.found_on", "warning", "A source was found on, or a shutter open. It is now safe."
    ),
    "left_on": FindingType("instrument.left_on", "warning", "Temperature control was found on, and is left running."),
    "panel": FindingType("instrument.panel", "warning", "A switch on the panel is set in a way that is easily missed."),
}


def finding_from(note: str, role: str) -> Finding:
    """Another package's driver may give plain text."""
    return _BY_TOPIC.get(note.topic if isinstance(note, Note) else "", _OTHER)(str(note), role=role)
