"""What the table of every role has: a model, and how to reach it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from ivbench.config.fields import Table, setting
from ivbench.errors import suggest
from ivbench_drivers import catalog
from ivbench_drivers.errors import InstrumentError

if TYPE_CHECKING:
    from ivbench.config.bench import Bench

Found = Iterator[tuple[str, str]]
"""Keys, each with what is wrong with it."""


class Connection(Table):
    """`plain_models` fill the role with no instrument of their own, as an operator does."""

    plain_models: ClassVar[tuple[str, ...]] = ()

    model: str
    address: str = setting("", "Address", "The VISA address, such as GPIB0::24::INSTR. A simulation needs none.")
    timeout_s: float | None = setting(
        None, "Time-out", "Allowed for a reply, on top of the measuring time.", "s", advanced=True, gt=0, le=600
    )
    baud_rate: int | None = setting(None, "Baud rate", "Serial links, if not the model's usual.", advanced=True, gt=0)
    framing: str | None = setting(
        None, "Framing", "Serial links: bits, parity and stop bits, as 8N1.", advanced=True, pattern="^[78][NEO][12]$"
    )
    flow_control: Literal["none", "xon-xoff", "dtr-dsr", "rts-cts"] | None = setting(
        None, "Flow control", "Serial links, if not the model's usual.", advanced=True
    )
    termination: Literal["LF", "CR", "CRLF"] | None = setting(
        None, "Line ending", "If not the model's usual.", advanced=True
    )

    @property
    def link_options(self) -> dict[str, Any]:
        return self.model_dump(include={"timeout_s", "baud_rate", "framing", "flow_control", "termination", "channel"})

    @property
    def is_instrument(self) -> bool:
        return self.model not in self.plain_models

    def contradictions(self, role: str, bench: Bench) -> Found:
        """The keys are this table's own."""
        if not self.is_instrument:
            return
        if self.model not in (known := catalog.models(role)):
            yield "model", f"there is no model {self.model!r:.60}. {suggest(self.model, [*known, *self.plain_models])}"
            return
        try:
            info = catalog.describe(role, self.model)
        except InstrumentError as error:
            yield "model", str(error)
            return
        if not self.address.isprintable():
            yield "address", "must be one line of text, such as GPIB0::24::INSTR."
        yield from self._beyond_model(info)

    def _beyond_model(self, info: catalog.ModelInfo) -> Found:
        if (nplc := getattr(self, "nplc", None)) is not None:
            if info.nplc_choices and nplc not in info.nplc_choices:
                yield "nplc", f"on a {info.title} must be one of {', '.join(f'{n:g}' for n in info.nplc_choices)}."
            if info.nplc_range and not info.nplc_range[0] <= nplc <= info.nplc_range[1]:
                yield "nplc", f"on a {info.title} must be from {info.nplc_range[0]:g} to {info.nplc_range[1]:g}."
        for name in ("channel", "loop"):
            if getattr(self, name, 1) > info.channels:
                yield name, f"on a {info.title} must be at most {info.channels}."


def absent(role: str) -> str:
    """Of a key that names a role which the bench lacks."""
    return f"is '{role}', but the bench has none. Add one as bench.{role}, or choose another instrument."
