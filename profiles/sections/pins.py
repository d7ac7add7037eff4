"""Pins as a profile names them. Which of them exist depends on the protocol."""

import re

from .. import units
from .fields import Parsed


def _pin(value: object) -> str:
    name = units.normalise(value)
    # A0 to A5 stay names, since each Arduino numbers them its own way. C0 and D3 are an FT232H's.
    if name.isalpha() or re.fullmatch("a[0-5]|[cd][0-9]", name):
        return name
    return str(units.integer(name.removeprefix("gpio"), 0, 255))


def _pins(value: object) -> tuple[str, ...]:
    return tuple(_pin(pin) for pin in (value if isinstance(value, list) else [value]))


PIN = Parsed(_pin, type=["integer", "string"])
PINS = Parsed(_pins, type=["array", "integer", "string"])
