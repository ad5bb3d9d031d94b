"""The models that have a simulator, by role."""

from collections.abc import Callable
from importlib.metadata import entry_points

from ivbench_sim.instruments.base import Instrument
from ivbench_sim.instruments.keithley_2400 import Keithley2400
from ivbench_sim.instruments.keithley_2450 import Keithley2450
from ivbench_sim.instruments.keithley_2510 import Keithley2510
from ivbench_sim.instruments.keithley_2600b import Keithley2600B
from ivbench_sim.instruments.keysight_b2900 import KeysightB2900
from ivbench_sim.instruments.keysight_u2331a import KeysightU2331A
from ivbench_sim.instruments.lakeshore import LakeShore335, LakeShore336
from ivbench_sim.instruments.lamps import OrielVeraSol, ThorlabsDC2200
from ivbench_sim.instruments.sisters import SISTERS
from ivbench_sim.instruments.switches import Keithley2700, Keysight34970A
from ivbench_sim.instruments.thorlabs_sc10 import ThorlabsSC10
from ivbench_sim.instruments.voltmeters import (
    Keithley2000,
    Keysight34401A,
    Keysight34410A,
    Keysight34460A,
    Keysight34461A,
    Keysight34465A,
    Keysight34470A,
)
from ivbench_sim.rig import Rig

MODELS: dict[str, dict[str, Callable[[Rig, str], Instrument]]] = {
    "smu": {
        "keithley-2400": Keithley2400,
        "keithley-2450": Keithley2450,
        "keithley-2600b": Keithley2600B,
        "keysight-b2900": KeysightB2900,
        **SISTERS,
    },
    "dvm": {
        "keysight-34401a": Keysight34401A,
        "keithley-2000": Keithley2000,
        "keysight-34461a": Keysight34461A,
        "keysight-34465a": Keysight34465A,
        "keysight-34410a": Keysight34410A,
        "keysight-34460a": Keysight34460A,
        "keysight-34470a": Keysight34470A,
    },
    "daq": {"keysight-u2331a": KeysightU2331A},
    "temperature": {"lakeshore-335": LakeShore335, "lakeshore-336": LakeShore336, "keithley-2510": Keithley2510},
    "switch": {"keithley-2700": Keithley2700, "keysight-34970a": Keysight34970A},
    "lamp": {"oriel-verasol": OrielVeraSol, "thorlabs-dc2200": ThorlabsDC2200},
    "shutter": {"thorlabs-sc10": ThorlabsSC10},
}


def build(rig: Rig, role: str, model: str) -> Instrument:
    """Another package adds a simulator to the entry-point group `ivbench.simulators.ROLE`, under its model's name."""
    if role not in MODELS:
        raise ValueError(f"There is no role {role!r}. The roles are {', '.join(MODELS)}.")
    if model in MODELS[role]:
        return MODELS[role][model](rig, role)
    added = entry_points(group=f"ivbench.simulators.{role}")
    if model not in added.names:
        known = ", ".join([*MODELS[role], *sorted(added.names)])
        raise ValueError(f"The {role} model {model!r} has no simulator. These have one: {known}.")
    try:
        instrument = added[model].load()(rig, role)
        if not isinstance(instrument, Instrument):
            raise TypeError("it is no subclass of ivbench_sim.instruments.base.Instrument")
    except Exception as error:  # another package's code
        raise ValueError(
            f"The simulator for {model!r} ({added[model].value}) cannot be loaded: {error}. Repair its package."
        ) from error
    return instrument
