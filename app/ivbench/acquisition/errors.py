"""The ways in which a step or a run ends early."""

from ivbench.errors import IvbenchError
from ivbench.files.pixels import PixelState
from ivbench.findings import Finding

SKIP_CHECKS = "If it is meant to be so, set plan.checks = false."
REVERSED = "The cell is connected the wrong way round. Swap its leads, so that HI goes to its positive terminal."
OPEN = "No current flows through the cell, so a contact is open. Check the probes, the leads and bench.smu.terminals."


class Stopped(Exception):
    """The operator stopped the run."""


class StepSkipped(Exception):
    """The rest of this temperature step is left out."""


class BenchError(IvbenchError):
    """The sample or its wiring is not as the config says."""


class Spoilt(BenchError):
    """Something changed under a scan. It `ends_run` if going on would undo what a person or a protection did."""

    def __init__(self, cause: Finding, ends_run: bool = False) -> None:
        super().__init__(cause.message)
        self.cause, self.ends_run = cause, ends_run


class Miswired(BenchError):
    """`cause` names the fault for programs, such as open_sense."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class CellFault(BenchError):
    """What is connected does not work as a solar cell. A run goes on past a pixel, and keeps its `state` and `sign`."""

    def __init__(self, message: str, state: PixelState, sign: str) -> None:
        super().__init__(message)
        self.state, self.sign = state, sign


_OPEN_PIXEL = {"open_contact": "no current flows through it", "open_sense": "a sense contact is open"}


def cell_fault(error: BenchError) -> CellFault | None:
    """What the error says of a pixel. None if it is about the bench, as crossed leads are."""
    if isinstance(error, Miswired) and error.cause in _OPEN_PIXEL:
        return CellFault(str(error), "open", _OPEN_PIXEL[error.cause])
    return error if isinstance(error, CellFault) else None


class TemperatureAlarm(BenchError):
    """The sample's temperature is beyond its limits, so control must stop."""
