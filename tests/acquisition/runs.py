"""Small simulated runs."""

import copy
from dataclasses import dataclass

from ivbench.acquisition import events
from ivbench.acquisition.session import Session
from ivbench.config import parse_config
from ivbench.files.run_folder import RunFolder

LIGHT = {"kind": "light", "points": 30}
DARK = {"kind": "dark", "points": 30}
BASE = {
    "sample": {"name": "cell", "area_cm2": 4.0, "limits": {"max_voltage_V": 0.9, "max_current_A": 0.25}},
    "bench": {"temperature": {}, "shutter": {"model": "line"}},
    "plan": {"settle": {"hold_s": 1.0, "drift_K_min": 1.0}, "sweeps": [LIGHT]},
    "fit": {"model": "two-diode"},
    "simulation": {"stage_time_constant_s": 2.0},
}


def make_config(*sweeps, **changes):
    """`sample__limits__max_power_W=0.1` sets that key of the base config. None removes it."""
    data = copy.deepcopy(BASE)
    data["plan"]["sweeps"] = list(sweeps) or [LIGHT]
    for path, value in changes.items():
        *tables, key = path.split("__")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
        table[key] = value
    return parse_config(data)


@dataclass
class Run:
    """A session whose `on_event` hooks run on the engine's own thread, so that they strike at an exact moment."""

    session: Session
    heard: list
    outcome: events.RunFinished = None

    @property
    def bench(self):
        return self.session.simulated_bench

    @property
    def folder(self):
        return RunFolder(self.session.out)

    def of(self, kind):
        return [event for event in self.heard if isinstance(event, kind)]

    @property
    def notices(self):
        return " ".join(event.text for event in self.of(events.Notice))

    def at(self, kind, count, action):
        """Call `action` when the engine emits its `count`th event of this kind."""
        emit, seen = self.session._emit, []

        def hooked(event):
            emit(event)
            if isinstance(event, kind):
                seen.append(event)
                if len(seen) == count:
                    action()

        self.session._emit = hooked
        return self

    def go(self):
        self.outcome = self.session.run()
        return self

    def is_safe(self):
        return not (self.bench.output_is_on or self.bench.shutter_is_open or self.bench.cell_current_A)


def prepare(folder, config, **options):
    heard = []
    options = {"simulate": True, "seed": 1, "analyse": False} | options
    return Run(
        Session(config, folder / "run", listeners=[heard.append, *options.pop("listeners", ())], **options), heard
    )


def measure(folder, config, **options):
    run = prepare(folder, config, **options).go()
    assert (run.outcome.state, run.outcome.message) == ("complete", "")
    return run
