"""What a run keeps of a pixel that it could not sweep."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from ivbench.config.conditions import Condition

PixelState = Literal["open", "dead", "shorted"]


class FailedPixel(NamedTuple):
    """At one step. An *open* pixel passes no current, and a *dead* one is no working diode or gives no photocurrent."""

    condition: Condition
    state: PixelState
    message: str

    def to_dict(self) -> dict[str, Any]:
        step, pixel = self.condition.step + 1, self.condition.pixel
        return {"step": step, "pixel": pixel, "state": self.state, "message": self.message}


def stored_failures(manifest: Mapping[str, Any], conditions: Sequence[Condition]) -> list[FailedPixel]:
    by_number = dict(enumerate(conditions, 1))
    entries = manifest.get("failed_pixels", ())
    return [FailedPixel(by_number[one["step"]], one["state"], one["message"]) for one in entries]
