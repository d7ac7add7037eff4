"""The `board.iio` section."""

import re
from typing import Annotated

from ..errors import quoted
from .fields import COMMAND, TEXT, Parsed, Section
from .templates import Template

IIOD_PORT = 30431
_WRITE = re.compile(r"(\S+) +((?:(?:input|output) +\S+ +|debug +)?\S+) *= *(\S.*)", re.IGNORECASE)


def _write(value: object) -> tuple[str, str, Template]:
    if not (match := _WRITE.fullmatch(COMMAND.parse(value))):
        raise ValueError(
            f'{quoted(value)} is not an attribute. Write it like "adf4159 output altvoltage0 powerdown = 0".'
        )
    first, *rest = match[2].split()
    return match[1], " ".join([first.upper() if rest else first, *rest]), Template.parse(match[3], ["frequency"])


class IioSpec(Section):
    """What protocol iio needs beyond an address."""

    #: The label, name or id of each ADAR1000, in the order of their channels. By default, by name.
    chips: tuple[Annotated[str, TEXT], ...] = ()
    attributes: tuple[Annotated[tuple[str, str, Template], Parsed(_write, type="string")], ...] = ()

    def writes(self, frequency_hz: float) -> list[tuple[str, str, str]]:
        """The device, the attribute and the value of each."""
        return [
            (device, name, value.render({"frequency": frequency_hz}).decode())
            for device, name, value in self.attributes
        ]
