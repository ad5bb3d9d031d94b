"""What every command is built on, and the flags that most of them share."""

from contextvars import ContextVar
from typing import Annotated, Any

from typer import Option
from typer.core import TyperCommand

Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Details = Annotated[bool, Option("--details", help="Print every table, the routine notes and the advice.")]

_flags: ContextVar[dict[str, str]] = ContextVar("flags")


class Command(TyperCommand):
    """While it runs, `flag_for` knows its flags."""

    def get_short_help_str(self, limit: int = 0) -> str:
        """The whole first paragraph, which the list of commands would otherwise cut off at the end of its line."""
        return " ".join((self.help or "").partition("\n\n")[0].split())

    def invoke(self, ctx: Any) -> Any:
        options = (one for one in self.params if one.name and one.param_type_name == "option")
        token = _flags.set({str(one.name): (one.secondary_opts or one.opts)[0] for one in options})
        try:
            return super().invoke(ctx)
        finally:
            _flags.reset(token)


def flag_for(option: str) -> str | None:
    """The running command's flag for a Python argument, such as `--area` for `area_cm2`; None if it has none."""
    return _flags.get({}).get(option)
