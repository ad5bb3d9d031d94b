"""Reaching real instruments."""

from collections.abc import Mapping
from functools import cache, partial

from ivbench.acquisition.bench.bench import Access, Trace
from ivbench.acquisition.bench.roles import ROLES
from ivbench.config import Config, InvalidConfig
from ivbench.config.problems import Problem
from ivbench.errors import UsageError, suggest
from ivbench_drivers import catalog
from ivbench_drivers.prologix import PrologixManager


def real_access(config: Config, resources: Mapping[str, str] | None, trace: Trace | None) -> Access:
    """`resources` replace the config's addresses, by role."""
    addresses = {role: instrument.address for role, instrument in config.bench.instruments.items()}
    roles = [role.name for role in ROLES]
    for role, address in (resources or {}).items():
        if role not in roles:
            raise UsageError(f"There is no role {role!r}. {suggest(role, roles)}")
        if role not in addresses:
            raise UsageError(f"The config has no instrument as its {role}. It has: {', '.join(addresses)}.")
        addresses[role] = address
    cure = "Give its VISA address, such as GPIB0::24::INSTR; or rehearse with --simulate."
    if missing := [role for role, address in addresses.items() if not address.strip()]:
        raise InvalidConfig([Problem(f"bench.{role}.address", f"is missing. {cure}") for role in missing])
    if len({address.upper() for address in addresses.values()}) < len(addresses):
        raise UsageError(f"Two instruments have the same address: {', '.join(addresses.values())}. Correct one.")
    return Access(cache(partial(_open_manager, config)), addresses, trace)


def _open_manager(config: Config) -> object:
    if adapter := config.bench.gpib_adapter:
        # No vendor's VISA knows these adapters.
        return PrologixManager(catalog.open_manager("@py"), adapter)
    return catalog.open_manager(config.bench.visa_library)
