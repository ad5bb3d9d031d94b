"""The order of a self-test: each part is tried if those that it rests on have passed."""

import platform
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

from ivbench import __version__
from ivbench.acquisition.bench.bench import Bench, Trace
from ivbench.acquisition.bench.check import check_instruments, opened_bench
from ivbench.acquisition.bench.roles import SwitchRole
from ivbench.acquisition.bench.trace_file import traced_to
from ivbench.acquisition.errors import BenchError, Miswired, Stopped
from ivbench.acquisition.events import Listener
from ivbench.acquisition.guardian.handle import Guardian
from ivbench.acquisition.pace import Requests
from ivbench.acquisition.readout.noise import Noise
from ivbench.acquisition.readout.source import Source
from ivbench.acquisition.selftest import light_and_heat
from ivbench.acquisition.selftest.load import check_ohms, resistor_bench
from ivbench.acquisition.selftest.meters import MeterCheck, meters_in_use
from ivbench.acquisition.selftest.resistor import Resistor
from ivbench.acquisition.selftest.result import FAILED, NOISY, UNSAFE, NoiseFigure, Outcome, SelfTest, Untested
from ivbench.config import Config
from ivbench.findings import Finding
from ivbench.formatting import format_value
from ivbench_drivers.errors import InstrumentError, SensorFault
from ivbench_sim.bench import SimulatedBench

_FAR_NOISIER = 3.0


def self_test(
    config: Config,
    ohms: float,
    simulate: bool | SimulatedBench = False,
    *,
    resources: Mapping[str, str] | None = None,
    trace_file: Path | str | None = None,
    progress: Callable[[str], object] | None = None,
    stop: threading.Event | None = None,
    listener: Listener | None = None,
) -> SelfTest:
    """With a resistor of `ohms` in place of the cell. It keeps the sample's limits, and leaves the bench safe.

    On a substrate, the resistor takes the first pixel's place.

    simulate: true, or a `resistor_bench` that has been given faults.
    trace_file: gets the versions, the bench's settings, every exchange and the outcomes.
    progress: is told each part as its turn comes.
    listener: is told the bench's events, on this thread. It must not raise.
    """
    check_ohms(config, ohms)
    simulated = resistor_bench(config, ohms) if simulate is True else simulate or None
    path = Path(trace_file) if trace_file else None
    with ExitStack() as stack:
        trace = stack.enter_context(traced_to(path))
        _introduce(trace, config, ohms, simulated is not None)
        requests = Requests()
        bench = stack.enter_context(opened_bench(config, simulated, resources, trace, requests, listener))
        bench.pace.watch = lambda: setattr(requests, "stop", bool(stop and stop.is_set()))
        folder = path.parent if path else Path(tempfile.gettempdir())
        guardian = None if simulated else stack.enter_context(Guardian(bench, folder))
        trial = _Trial(bench, trace, progress)
        try:
            trial.run(ohms, guardian)
        finally:
            unconfirmed = bench.shut_down()
    findings = [*map(UNSAFE, unconfirmed), *trial.findings, *_noisy(trial.noise)]
    lines = _uncertainty(config, trial.noise)
    return SelfTest(ohms, simulated is not None, trial.outcomes, trial.noise, lines, findings, unconfirmed, path)


class _Trial:
    def __init__(self, bench: Bench, trace: Trace | None, progress: Callable[[str], object] | None) -> None:
        self._bench, self._trace, self._progress = bench, trace, progress
        self.outcomes: list[Outcome] = []
        self.noise: list[NoiseFigure] = []
        self.findings: list[Finding] = []
        self._halted = ""

    def run(self, ohms: float, guardian: Guardian | None) -> None:
        bench, config = self._bench, self._bench.config
        if not self._instruments():
            return
        resistor = Resistor(Source(bench, Noise(config.uncertainty)), ohms)
        if guardian:
            with suppress(Stopped):
                guardian.arm()
        connected = not config.sample.pixels or self._try("Switch", self._connect_first_pixel)
        forced = self._try("2-wire", resistor.check_force_leads, connected)
        sensed = self._try("4-wire", resistor.check_sense_leads, forced)
        known = self._try("Resistance", resistor.check_value, sensed)
        self._try("Ranges", resistor.check_ranges, known)
        self._try("Buffered list", resistor.check_list, known)
        meters = {use: MeterCheck(resistor, *use) for use in meters_in_use(config)}
        sound = [
            meter
            for (role, quantity), meter in meters.items()
            if (known if role == "smu" else self._try(f"{role.upper()} {quantity}", meter.compare, known))
        ]
        self._try("Noise", partial(self._measure_noise, sound), bool(sound))
        lit = not config.bench.lamp or self._try("Lamp", partial(light_and_heat.check_lamp, resistor))
        moved = self._try("Shutter", partial(light_and_heat.check_shutter, resistor), lit)
        if config.bench.monitor:
            self._try("Monitor cell", partial(light_and_heat.check_monitor, resistor), moved and known)
        if config.bench.temperature:
            self._try("Thermometer", partial(light_and_heat.check_thermometer, resistor, self.noise))

    def _instruments(self) -> bool:
        self._announce("Instruments")
        try:
            checks = check_instruments(self._bench)
        except Stopped:
            self._add(Outcome("Instruments", "fail", "The self-test was stopped.", "stopped"))
            return False
        for one in checks:
            self.findings += [finding for finding in one.findings if finding.severity != "problem"]
            if one.error:
                cause = next(finding.values.get("cause") for finding in one.findings if finding.severity == "problem")
                self._add(Outcome(one.model, "fail", one.error, str(cause or "instrument")))
        if failed := any(one.error for one in checks):
            self._add(Outcome("All else", "not tested", "every instrument must answer first"))
        else:
            self._add(Outcome("Instruments", "pass", ", ".join(one.model for one in checks)))
        return not failed

    def _try(self, part: str, check: Callable[[], str], possible: bool = True) -> bool:
        """Whether what rests on this part can be tried."""
        if self._halted or not possible:
            self._add(Outcome(part, "not tested", self._halted or "it rests on a part that failed"))
            return False
        self._announce(part)
        try:
            self._bench.pace.watch()
            self._bench.pace.checkpoint()
            detail = check()
            self._bench.check_errors()
            outcome = Outcome(part, "pass", detail)
        except Untested as reason:
            outcome = Outcome(part, "not tested", str(reason))
        except Miswired as error:
            outcome = Outcome(part, "fail", str(error), error.cause)
        except Stopped:
            outcome, self._halted = Outcome(part, "fail", "The self-test was stopped.", "stopped"), "it was stopped"
        except (BenchError, InstrumentError) as error:
            outcome = Outcome(
                part, "fail", str(error), "sensor_fault" if isinstance(error, SensorFault) else "instrument"
            )
            if isinstance(error, BenchError):
                # A limit was passed, or somebody switched the output off.
                self._halted = "the bench must be looked at first"
        if outcome.verdict == "fail":
            self._bench.make_safe()
        self._add(outcome)
        return outcome.verdict != "fail"

    def _connect_first_pixel(self) -> str:
        pixel, switch = self._bench.config.sample.pixels[0].name, self._bench.role(SwitchRole)
        switch.connect(pixel)
        if not switch.settings.is_instrument:
            raise Untested("the pixels are changed by hand")
        return f"it reports pixel {pixel} alone as connected"

    def _measure_noise(self, meters: Sequence[MeterCheck]) -> str:
        self.noise += [meter.scatter() for meter in meters]
        worst = max(one.measured / one.assumed for one in self.noise)
        return f"meters: at most {worst:.2g} times what a run would assume"

    def _announce(self, part: str) -> None:
        if self._progress:
            self._progress(part)

    def _add(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        if outcome.verdict == "fail":
            self.findings.append(FAILED(f"{outcome.part}: {outcome.detail}", part=outcome.part, cause=outcome.cause))
        if self._trace:
            self._trace("self-test", "=", f"{outcome.part}: {outcome.verdict}. {outcome.detail}")


def _introduce(trace: Trace | None, config: Config, ohms: float, simulated: bool) -> None:
    """Nothing that names the operator or the sample: the file is meant to be passed on."""
    if trace:
        packages = ", ".join(f"{name} {version(name)}" for name in ("pyvisa", "pyvisa-py"))
        trace("self-test", "=", f"ivbench {__version__}, Python {platform.python_version()}, {packages}")
        trace("self-test", "=", f"{platform.platform()}; {'simulated' if simulated else 'real'} resistor of {ohms:g} Ω")
        for name, table in (("bench", config.bench), ("limits", config.sample.limits)):
            trace("self-test", "=", f"{name}: {table.model_dump_json(exclude_none=True)}")


def _noisy(noise: Sequence[NoiseFigure]) -> list[Finding]:
    cure = "Look for a ground loop, unshielded leads, or an integration time that is no whole number of mains cycles."
    return [
        NOISY(
            f"The {one.quantity} scatters by {format_value(one.measured, one.unit, 2)}, which is "
            f"{one.measured / one.assumed:.2g} times what a run would assume. {cure}",
            role=one.role,
            quantity=one.quantity,
        )
        for one in noise
        if one.measured > _FAR_NOISIER * one.assumed
    ]


def _uncertainty(config: Config, noise: Sequence[NoiseFigure]) -> dict[str, float]:
    """A share of the range carries over to the cell's ranges. Where the config has the absolute key, that is kept."""
    lines: dict[str, float] = {}
    for one in {figure.quantity: figure for figure in reversed(noise)}.values():
        absolute = f"{one.quantity}_{one.unit}"
        as_share = one.full_scale and not getattr(config.uncertainty, absolute)
        key, value = (f"{one.quantity}_fs", one.measured / one.full_scale) if as_share else (absolute, one.measured)
        lines = {key: float(f"{value:.2g}"), **lines}
    return lines
