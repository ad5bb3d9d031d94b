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
    role: str = "",
    when: dict[str, tuple[str, ...]] | None = None,
    **limits: Any,
) -> Any:
    """A key. `role` marks the choice of an instrument model.

    With `when`, it applies only while those keys of its table have one of those values.
    """
    extra = {"unit": unit, "advanced": advanced, "role": role, "when": when}
    hints: dict[str, Any] = {name: value for name, value in extra.items() if value}
    return Field(default, title=title, description=description, json_schema_extra=hints, **limits)
