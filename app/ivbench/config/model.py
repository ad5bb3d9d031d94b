"""A whole config."""

from ivbench.config.bench import Bench, CurrentMeter, VoltageMeter
from ivbench.config.calibration import Calibration, Reference
from ivbench.config.conditions import Condition, conditions_of
from ivbench.config.evaluation import Fit, Uncertainty
from ivbench.config.fields import REQUIRED, Table, setting
from ivbench.config.measurement import Measurement
from ivbench.config.plan import Plan
from ivbench.config.sample import Sample
from ivbench.config.simulation import Simulation


class Config(Table):
    """Make one with `load_config` or `parse_config`, which also check that its parts agree."""

    operator: str = setting("", "Operator", "Who measures. Kept with the run.", max_length=200)
    sample: Sample = setting(REQUIRED, "Sample", "The device under test.")
    bench: Bench = setting(Bench(), "Bench", "The instruments, and which measures what.")
    plan: Plan = setting(REQUIRED, "Plan", "Temperature steps, and the sweeps at each.")
    uncertainty: Uncertainty = setting(
        Uncertainty(), "Uncertainty", "What is stated here replaces the instruments' own noise figures."
    )
    reference: Reference | None = setting(None, "Reference cell", "A certified cell, to calibrate the irradiance.")
    calibration: Calibration | None = setting(
        None, "Last calibration", "Written by calibrating, and kept with each run."
    )
    fit: Fit = setting(Fit(), "Fit", "For the live fit and the results.")
    simulation: Simulation = setting(Simulation(), "Simulation", "The simulated cell, stage and lamp.")

    @property
    def conditions(self) -> list[Condition]:
        """One for each step of a run."""
        return conditions_of(self)

    @property
    def setpoints_K(self) -> list[float | None]:
        return [condition.setpoint_K for condition in self.conditions]

    def meters(self, sweep: Measurement) -> tuple[VoltageMeter, CurrentMeter]:
        """The roles that measure this sweep's voltage and current."""
        return sweep.voltage_from or self.bench.voltage, sweep.current_from or self.bench.current
