"""A first config, from what is on the bench and what kind of cell it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class CellKind(NamedTuple):
    """Starting values for one cell under one sun. They are assumptions, with room above a good cell of the kind.

    max_A_cm2: also covers the forward current just past Voc.
    ideality: of the one diode that gives a simulated cell a likely Voc. None is the simulator's silicon cell.
    """

    max_voltage_V: float
    max_A_cm2: float
    material: str
    band_gap_eV: float | None = None
    ideality: float | None = None
    is_slow: bool = False


CELL_KINDS = {
    "Silicon": CellKind(0.9, 0.065, "silicon"),
    "Perovskite": CellKind(1.4, 0.04, "perovskite", 1.55, 1.9, is_slow=True),
    "Organic": CellKind(1.2, 0.04, "organic", 1.4, 1.45),
    "CIGS or CdTe": CellKind(1.1, 0.055, "thin film", 1.3, 1.3),
    "GaAs": CellKind(1.3, 0.045, "GaAs", None, 1.75),
    "Tandem": CellKind(2.3, 0.033, "tandem", 2.8, 3.1, is_slow=True),
}
# So that a rehearsal has a best cell and a worst.
_SIMULATED_SPREAD = 0.03
SHUTTERS = {
    "None: the light stays on": "none",
    "Moved by hand, when asked": "manual",
    "On the SMU's digital line": "line",
}


@dataclass(frozen=True)
class Answers:
    """`models` and `addresses` are by role."""

    models: Mapping[str, str]
    addresses: Mapping[str, str]
    shutter: str
    four_wire: bool
    kind: CellKind
    name: str
    area_cm2: float
    cells: int = 1

    @property
    def limits(self) -> dict[str, float]:
        """The area is that of all the cells in series."""
        current = self.kind.max_A_cm2 * self.area_cm2 / self.cells
        return {
            "max_voltage_V": round(self.kind.max_voltage_V * self.cells, 3),
            "max_current_A": float(f"{current:.2g}"),
        }

    def config_data(self) -> dict[str, Any]:
        kind = self.kind
        bench: dict[str, Any] = {role: {"model": model} for role, model in self.models.items()}
        for role, address in self.addresses.items():
            bench[role]["address"] = address
        bench["smu"]["four_wire"] = self.four_wire
        bench["shutter"] = {"model": self.shutter}
        if "dvm" in bench:
            bench["voltage"] = "dvm"
        sample: dict[str, Any] = {"name": self.name, "area_cm2": self.area_cm2, "cells": self.cells}
        sample |= {"material": kind.material, "limits": self.limits}
        if kind.band_gap_eV:
            sample["band_gap_eV"] = kind.band_gap_eV
        # Even steps give a slow cell one scan rate, in both directions.
        sweep = {"kind": "light"} | ({"direction": "both", "spacing": "voltage"} if kind.is_slow else {})
        cell = {"n_1": kind.ideality, "I_02": 0.0} if kind.ideality else {}
        simulation = {"cell": cell, "sample_spread": _SIMULATED_SPREAD}
        return {"sample": sample, "bench": bench, "plan": {"sweeps": [sweep]}, "simulation": simulation}
