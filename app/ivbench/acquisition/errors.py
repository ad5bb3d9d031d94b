"""The ways in which a step or a run ends early."""

from ivbench.errors import IvbenchError


class Stopped(Exception):
    """The operator stopped the run."""


class StepSkipped(Exception):
    """The rest of this temperature step is left out."""


class BenchError(IvbenchError):
    """The sample or its wiring is not as the config says."""


class TemperatureAlarm(BenchError):
    """The sample's temperature is beyond its limits, so control must stop."""
