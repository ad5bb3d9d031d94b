"""The pixels of a sample, and the switch that connects them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ivbench.config.connection import Connection, Found
from ivbench.config.fields import REQUIRED, Table, setting
from ivbench.errors import suggest

if TYPE_CHECKING:
    from ivbench.config.model import Config

_FIRST_CHANNEL, _LAST_CHANNEL = 101, 999


class Pixel(Table):
    name: str = setting(REQUIRED, "Name", "Such as a or 3.", min_length=1, max_length=40)
    channels: list[int] = setting(
        [], "Channels", "The relays that connect it, such as 101 and 111 for four wires.", max_length=16
    )
    area_cm2: float | None = setting(None, "Area", "If not the sample's.", "cm²", gt=0)


class Switch(Connection):
    plain_models = ("manual",)

    model: str = setting(
        "manual", "Model", "manual asks the operator; or a relay mainframe.", role="switch", examples=[*plain_models]
    )
    delay_s: float = setting(0.05, "Delay", "Waited after each move.", "s", advanced=True, ge=0, le=3600)


def pixel_problems(config: Config) -> Found:
    pixels, switch = config.sample.pixels, config.bench.switch
    if pixels and not switch:
        yield "bench.switch", "is missing, and the sample has pixels. Add it; the model 'manual' asks for each pixel."
    if switch and switch.is_instrument and not pixels:
        yield "sample.pixels", "is empty, so the switch would connect nothing. Add the pixels, or leave the switch out."
    names = [pixel.name.strip().casefold() for pixel in pixels]
    for index, pixel in enumerate(pixels):
        if not (names[index] and pixel.name.isprintable()):
            yield f"sample.pixels.{index}.name", "must be one line of text, such as a."
        elif names[index] in names[:index]:
            yield f"sample.pixels.{index}.name", f"{pixel.name!r} is used twice. Give each pixel a name of its own."
        if switch and switch.is_instrument and (problem := _channel_problem(index, pixels)):
            yield f"sample.pixels.{index}.channels", problem
    known = [pixel.name for pixel in pixels]
    for key in ("dead_pixels", "shorted_pixels"):
        for name in getattr(config.simulation, key):
            if name not in known:
                yield f"simulation.{key}", f"the sample has no pixel {name!r}. {suggest(name, known) * bool(known)}"


def _channel_problem(index: int, pixels: list[Pixel]) -> str:
    """Pixels may share a relay, as for a common contact, but each needs one that no other closes."""
    channels = pixels[index].channels
    if not channels:
        return "is missing. Give the relays that connect this pixel, such as 101 and 111."
    if wrong := [one for one in channels if not (_FIRST_CHANNEL <= one <= _LAST_CHANNEL and one % 100)]:
        return f"{wrong[0]} is no channel. Give the slot and then the relay, as in 101."
    if len(set(channels)) < len(channels):
        return "names a channel twice. Correct one."
    for place, other in enumerate(pixels):
        if place != index and set(channels) <= set(other.channels):
            return f"are all closed for pixel {other.name!r} too, which would measure both. Correct them."
    return ""
