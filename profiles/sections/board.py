"""The `board:` section."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .. import units
from ..errors import quoted
from .commands import Commands
from .fields import FLAG, TEXT, Invalid, Parsed, Section, amount, choice, refuse_repeats, whole
from .iio import IioSpec
from .protocols import PROTOCOLS, USUAL_BAUD


class BoardSpec(Section):
    """The feed board, and the way to it."""

    driver: Annotated[str, choice("sim", "serial", "visa", "direct")] = "sim"
    port: Annotated[str | None, TEXT] = None
    host: Annotated[str | None, TEXT] = None
    resource: Annotated[str | None, TEXT] = None
    baud: Annotated[int, whole(50, 20_000_000)] = USUAL_BAUD
    timeout_s: Annotated[float, amount(units.TIME, 0.001, 60)] = Field(1.0, alias="timeout")
    startup_s: Annotated[float, amount(units.TIME, 0, 60)] = Field(2.5, alias="startup")
    #: The levels to hold on a serial port's control lines. None leaves them as the system does.
    dtr: Annotated[bool | None, FLAG] = None
    rts: Annotated[bool | None, FLAG] = None
    protocol: Annotated[str, Parsed(lambda value: TEXT.parse(value).lower(), type="string")] = "text"
    #: The Arduino that a dry run of protocol bridge stands for.
    model: Annotated[str | None, choice("uno", "mega", "other")] = None
    #: For protocols spidev and ftdi.
    spi_clock_hz: Annotated[float, amount(units.FREQUENCY, 1e3, 125e6)] = Field(1e6, alias="spi_clock")
    #: The path or the label of protocol spidev's GPIO chip. Without it, that of a Raspberry Pi's header.
    gpiochip: Annotated[str | None, TEXT] = None
    identity: Annotated[str | None, TEXT] = None
    channels: tuple[Annotated[int, whole(0, 65535)], ...] | None = None
    commands: Commands | None = None
    iio: IioSpec = Field(default_factory=lambda: IioSpec.model_validate({}))
    #: For another package's protocol. Values arrive as text.
    options: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def _prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        # A profile that names an address must never fall back on the simulator unnoticed.
        implied = "serial" if data.keys() & {"port", "host"} else "visa" if "resource" in data else "sim"
        protocol = PROTOCOLS.get(units.normalise(data.get("protocol")))
        if protocol and protocol.address and implied != "sim":
            implied = "direct"
        return {"driver": implied, "baud": protocol.baud if protocol else USUAL_BAUD} | data

    @model_validator(mode="after")
    def _is_reachable(self) -> Self:
        self._check_direct_address()
        if self.driver == "serial" and not self.port:
            raise Invalid("port", "driver serial needs a port. Add `port: COM4` or `port: /dev/ttyUSB0`.")
        if self.driver == "visa" and not self.resource:
            raise Invalid("resource", "driver visa needs a resource. Add `resource: ASRL4::INSTR`.")
        if self.commands and self.protocol != "text":
            raise Invalid("commands", f"protocol {self.protocol} has no commands. Use `protocol: text`.")
        if self.commands and self.identity and not self.commands.identify:
            raise Invalid("identity", "there is no way to ask for it. Add `identify:` under commands.")
        if self.options and self.protocol in PROTOCOLS:
            raise Invalid("options", f"protocol {self.protocol} has no options. Remove them.")
        if self.model and self.protocol != "bridge":
            raise Invalid("model", f"this names the Arduino of protocol bridge, not {self.protocol}. Remove it.")
        if self.driver == "visa" and {self.dtr, self.rts} != {None}:
            raise Invalid("resource", "dtr and rts need pyserial. Give the device as `port:`.")
        self._check_iio()
        refuse_repeats("channels", self.channels or ())
        return self

    def _check_iio(self) -> None:
        if self.protocol != "iio":
            if "iio" in self.model_fields_set:
                raise Invalid("iio", f"protocol {self.protocol} does not use this. Add `protocol: iio`.")
        elif self.port and not (re.fullmatch("[0-9]{1,5}", self.port) and 0 < int(self.port) < 2**16):
            raise Invalid("port", f"{quoted(self.port)} is not a number from 1 to 65535. Leave it out for 30431.")
        elif re.match("(usb|serial|local|xml):", self.host or ""):
            raise Invalid("host", "only iiod on a network can be reached. Give its name or its IP address.")

    def _check_direct_address(self) -> None:
        protocol = PROTOCOLS.get(self.protocol)
        key, example = (protocol and protocol.address) or (None, None)
        if self.host and key != "host":
            raise Invalid("host", f"protocol {self.protocol} has no host. For TCP, write `port: socket://HOST:PORT`.")
        if self.driver != "sim" and (self.driver == "direct") != bool(key):
            raise Invalid("driver", f"protocol {self.protocol} does not use driver {self.driver}. Remove this key.")
        if key and self.driver == "direct" and not getattr(self, key):
            raise Invalid(key, f"protocol {self.protocol} needs an address. Add `{key}: {example}`.")

    @property
    def address(self) -> str | None:
        """As the user wrote it. None for the simulator."""
        return {"sim": None, "visa": self.resource}.get(self.driver, self.host or self.port)


def board_family(spec: BoardSpec) -> str | None:
    """The name of the board's driver module and simulator module. None for another package's protocol."""
    if spec.commands:
        return "commands"
    return PROTOCOLS[spec.protocol].family if spec.protocol in PROTOCOLS else None
