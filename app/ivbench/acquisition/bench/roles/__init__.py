"""The parts that instruments play on the bench."""

from typing import Any

from ivbench.acquisition.bench.roles.lamp import LampRole
from ivbench.acquisition.bench.roles.meters import DaqRole, DvmRole
from ivbench.acquisition.bench.roles.role import Role
from ivbench.acquisition.bench.roles.shutter import ShutterRole
from ivbench.acquisition.bench.roles.smu import SmuRole
from ivbench.acquisition.bench.roles.switch import SwitchRole
from ivbench.acquisition.bench.roles.temperature import TemperatureRole

# In the order in which they are made safe. The source comes first: it is what can harm the cell.
ROLES: tuple[type[Role[Any, Any]], ...] = (
    SmuRole,
    ShutterRole,
    LampRole,
    TemperatureRole,
    SwitchRole,
    DvmRole,
    DaqRole,
)
