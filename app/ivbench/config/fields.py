"""What every table of a config is made of. The window's forms and the reference page are built from these fields."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

REQUIRED: Any = ...


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def setting(
    default: Any,
    title: str,
    description: str,
    unit: str = "",
    *,
    advanced: bool = False,
    kinds: tuple[str, ...] = (),
    role: str = "",
    **limits: Any,
) -> Any:
    """A key. `kinds` are the kinds of sweep that it applies to, and `role` marks the choice of an instrument model."""
    extra = {"unit": unit, "advanced": advanced, "kinds": list(kinds), "role": role}
    hints: dict[str, Any] = {name: value for name, value in extra.items() if value}
    return Field(default, title=title, description=description, json_schema_extra=hints, **limits)
