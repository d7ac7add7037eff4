"""What the array is doing, as far as its controller knows."""

from dataclasses import dataclass, field
from typing import Literal

from ...drivers import Codes
from .beam import Beam


@dataclass(frozen=True)
class Live:
    """`codes` is None if the state is unknown or sending, and `beam` unless a beam was the last thing sent."""

    state: Literal["unknown", "beam", "codes", "parked", "test pattern", "sending"]
    codes: Codes | None = None
    beam: Beam | None = None
    #: Counts the controller's updates, so that the same codes sent again can be told apart.
    number: int | None = field(default=None, compare=False)
    #: Whether the board acknowledged the codes, or read them back.
    confirmed: bool = field(default=False, compare=False)
