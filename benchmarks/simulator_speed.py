"""What a point (set a level, ask for a reading) costs through pyvisa, beside pyvisa-sim's own canned replies."""

import tempfile
import time
from pathlib import Path

import pyvisa

from ivbench_sim.bench import SimulatedBench
from ivbench_sim.clock import VirtualClock
from ivbench_sim.spec import BenchSpec

SCPI_LEVEL = ":SOUR:VOLT {:.4f}"
MODELS = {
    "keithley-2400": (":SENS:CURR:PROT 1;:OUTP ON", SCPI_LEVEL, ":READ?"),
    "keithley-2450": (":SOUR:VOLT:ILIM 1;:OUTP ON", SCPI_LEVEL, ':READ? "defbuffer1",SOURSTAT,SOUR,READ'),
    "keithley-2600b": ("smua.source.output=1", "smua.source.levelv={:.4f}", "print(smua.measure.iv())"),
    "keysight-b2900": (":SENS:CURR:PROT 1;:OUTP ON", SCPI_LEVEL, ":MEAS? (@1)"),
}
CANNED = r"""
spec: "1.1"
devices:
  canned:
    eom: {GPIB INSTR: {q: "\n", r: "\n"}}
    dialogues: [{q: ":READ?", r: "-2.000000E+00,-1.470096E-08,+9.910000E+37,+6.860023E+03,+2.151000E+04"}]
    properties: {level: {default: 0, setter: {q: ":SOUR:VOLT {:.4f}"}, specs: {type: float}}}
resources: {"GPIB0::24::INSTR": {device: canned}}
"""


def point_cost_us(manager: pyvisa.ResourceManager, setup: str, level: str, query: str) -> float:
    with manager.open_resource("GPIB0::24::INSTR", read_termination="\n", write_termination="\n") as smu:
        smu.write(setup)
        costs = []
        for _ in range(5):
            started = time.process_time()
            for step in range(2000):
                smu.write(level.format(step * 3e-4))
                smu.query(query)
            costs.append((time.process_time() - started) / 2000)
    return 1e6 * min(costs)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "canned.yaml")
        path.write_text(CANNED, encoding="utf-8")
        peer = point_cost_us(pyvisa.ResourceManager(f"{path}@sim"), SCPI_LEVEL.format(0), SCPI_LEVEL, ":READ?")
    print(f"{'':18} µs a point  ratio\n{'canned reply':18} {peer:10.0f} {1:6.2f}")
    for model, commands in MODELS.items():
        with SimulatedBench(BenchSpec({"smu": model}), VirtualClock(), seed=1) as bench:
            bench.set_shutter(True)
            cost = point_cost_us(bench.manager, *commands)
        print(f"{model:18} {cost:10.0f} {cost / peer:6.2f}")


if __name__ == "__main__":
    main()
