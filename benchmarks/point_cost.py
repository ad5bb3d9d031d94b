"""The software's cost for each point, saving included, beside a PyMeasure procedure; and memory over 1,000 sweeps.

All drive the same simulated Keithley 2400 through pyvisa, on a clock that never waits. The simulator's share is
measured with a bare pyvisa loop and taken off.
"""

import gc
import logging
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from ivbench.acquisition import events
from ivbench.acquisition.bench.simulation import simulated_bench
from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder
from ivbench_sim.clock import VirtualClock

POINTS = 10_000
REPEATS = 5
SWEEPS = 1000
TOP_V = 0.55


def settings(points, sweeps=1):
    sweep = {"kind": "light", "points": points, "spacing": "voltage", "stop_V": TOP_V, "delay_s": 0.0}
    return parse_config(
        {
            "sample": {"area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
            "plan": {"temperatures_C": [25.0] * sweeps, "sweeps": [sweep]},
            "fit": {"model": "two-diode"},
        }
    )


def clocks():
    """Wall time, and the CPU time of all threads."""
    return np.array([time.perf_counter(), time.process_time()])


def lit_bench(points):
    bench = simulated_bench(settings(points), VirtualClock(), 1)
    bench.set_shutter(True)
    return bench


def bare_loop(points, folder):
    with lit_bench(points) as bench:
        smu = bench.manager.open_resource(bench.addresses["smu"], read_termination="\n", write_termination="\n")
        smu.write(':SENS:FUNC "VOLT","CURR";:SENS:CURR:PROT 0.25;:SENS:CURR:RANG 1;:FORM:ELEM VOLT,CURR,TIME,STAT')
        smu.write(":OUTP ON")
        start = clocks()
        for level in np.linspace(0, TOP_V, points).tolist():
            smu.write(f":SOUR:VOLT {level:.7g}")
            smu.query(":READ?")
        return clocks() - start


def ivbench_sweep(points, folder, listeners=()):
    """The live fit follows a sweep only if somebody listens."""
    marks = []

    class TimedSession(Session):
        def _emit(self, event):
            if isinstance(event, events.SweepStarted | events.SweepFinished):
                marks.append(clocks())
            super()._emit(event)

    TimedSession(settings(points), folder / "run", simulate=True, seed=1, listeners=listeners, analyse=False).run()
    assert len(RunFolder(folder / "run").curves()[0].voltage) == points
    return marks[1] - marks[0]


def pymeasure_procedure(points, folder):
    from pymeasure.adapters import VISAAdapter
    from pymeasure.experiment import Procedure, Results, Worker
    from pymeasure.instruments.keithley import Keithley2400

    marks = []

    class Sweep(Procedure):
        DATA_COLUMNS = ("time", "voltage", "current")

        def startup(self):
            adapter = VISAAdapter(bench.addresses["smu"], bench.manager.visalib, read_termination="\n")
            self.smu = Keithley2400(adapter)
            self.smu.reset()
            self.smu.apply_voltage(2, compliance_current=0.25)
            self.smu.measure_current(nplc=1, current=0.25, auto_range=False)
            self.smu.enable_source()

        def execute(self):
            marks.append(clocks())
            for number, level in enumerate(np.linspace(0, TOP_V, points).tolist()):
                self.smu.source_voltage = level
                # Its `current` property sends :MEAS?, which would put the limit back to 105 µA.
                voltage, current, *_ = self.smu.values(":READ?")
                self.emit("results", {"time": time.time(), "voltage": voltage, "current": current})
                self.emit("progress", 100 * number / points)
                if self.should_stop():
                    break

        def shutdown(self):
            marks.append(clocks())

    logging.getLogger("pymeasure").setLevel(logging.ERROR)
    with lit_bench(points) as bench, warnings.catch_warnings(action="ignore"):
        results = Results(Sweep(), str(folder / "pymeasure.csv"))
        worker = Worker(results)
        worker.start()
        worker.join(timeout=600)
        assert len(results.data) == points and abs(results.data["current"][0] + 0.15) < 1e-3
    return marks[1] - marks[0]


def microseconds_a_point():
    """The median of interleaved repeats, as wall time and CPU time."""
    loops = {
        "bare pyvisa loop": bare_loop,
        "ivbench": ivbench_sweep,
        "ivbench, live fit": partial(ivbench_sweep, listeners=[lambda event: None]),
        "PyMeasure": pymeasure_procedure,
    }
    times = {name: [] for name in loops}
    for _ in range(REPEATS):
        for name, measure in loops.items():
            with tempfile.TemporaryDirectory() as folder:
                times[name].append(measure(POINTS, Path(folder)) / POINTS * 1e6)
    return {name: np.array([median(column) for column in zip(*rows, strict=True)]) for name, rows in times.items()}


def resident_mb():
    """Only Linux tells this without another package."""
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text("ascii").partition("VmRSS:")[2].split()[0]) / 1024


def memory(sweeps, marks, points=100):
    """Resident MB and Python's allocated blocks, when so many sweeps have been measured and fitted."""
    rows, fitted = {}, 0

    def note(event):
        nonlocal fitted
        if isinstance(event, events.FitUpdated) and event.step:
            fitted += 1
            if fitted in marks:
                gc.collect()
                rows[fitted] = resident_mb(), sys.getallocatedblocks()

    with tempfile.TemporaryDirectory() as folder:
        config = settings(points, sweeps)
        outcome = Session(config, Path(folder) / "run", simulate=True, seed=1, listeners=[note], analyse=False).run()
    assert outcome.state == "complete", outcome.message
    return rows


def main():
    print(f"{'sweeps':>8}{'resident MB':>13}{'Python blocks':>15}")
    for count, (megabytes, blocks) in memory(SWEEPS, (100, 250, 500, 750, SWEEPS)).items():
        print(f"{count:>8}{megabytes:>13.1f}{blocks:>15}")
    costs = microseconds_a_point()
    print(f"\n{'µs a point':<18}{'wall':>8}{'CPU':>8}{'own wall':>10}{'own CPU':>9}")
    for name, (wall, cpu) in costs.items():
        own_wall, own_cpu = costs[name] - costs["bare pyvisa loop"]
        print(f"{name:<18}{wall:>8.0f}{cpu:>8.0f}{own_wall:>10.0f}{own_cpu:>9.0f}")


if __name__ == "__main__":
    main()
