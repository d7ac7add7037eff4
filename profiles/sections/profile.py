"""The whole profile, and the rules that span its sections."""

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from ..yamltext import Key, fold
from .array import ArraySpec
from .beam import BeamSpec
from .board import BoardSpec
from .feed import FeedSpec
from .fields import TEXT, Invalid, Section, refuse_repeats, whole
from .messages import Messages
from .parts import WITHOUT_SERIAL_OUTPUT
from .protocols import BRIDGE_PINS, CHIP_PROTOCOLS, PROTOCOLS
from .receiver import ReceiverSpec
from .simulator import SimulatorSpec
from .spihosts import check_spi_host
from .turntable import TurntableSpec
from .wiring import StageWiring, idle_levels, plan_wiring

FORMAT_VERSION = 1


class Origin:
    """Where a profile came from, for messages and for the paths in it."""

    def __init__(self, name: str, folder: Path, text: str, lines: dict[Key, int]) -> None:
        self.name = name
        self.folder = folder
        self.text = text
        self.lines = lines

    def path(self, name: str) -> Path:
        """A path in the profile, which may have been written on Windows."""
        return self.folder / os.path.expanduser(name.replace("\\", "/"))

    def where(self, *key: str) -> str:
        """`file:line: key`, on the line of the nearest key that the file has."""
        path = tuple(fold(part) for part in key)
        while path and path not in self.lines:
            path = path[:-1]
        place = f"{self.name}:{self.lines.get(path, 1)}"
        return f"{place}: {'.'.join(key)}" if key else place


class Profile(Section):
    """An array, its feed, the beams wanted of it and the bench around it."""

    version: Annotated[int, whole(1, FORMAT_VERSION)] = FORMAT_VERSION
    array: ArraySpec
    feed: FeedSpec
    beams: dict[str, BeamSpec] = Field(default_factory=dict)
    board: BoardSpec = Field(default_factory=lambda: BoardSpec.model_validate({}))
    receiver: ReceiverSpec | None = None
    turntable: TurntableSpec | None = None
    calibration: Annotated[str | None, TEXT] = None
    simulator: SimulatorSpec | None = None

    _origin: Origin = PrivateAttr(default_factory=lambda: Origin("profile", Path(), "", {}))

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def channels(self) -> tuple[int, ...]:
        """The board's number for each element."""
        return self.board.channels or tuple(range(self.array.elements))

    @cached_property
    def wiring(self) -> list[StageWiring]:
        """How the chips hang on the bridge, for protocols that drive bare chips."""
        protocol = self.board.protocol
        return plan_wiring(self.feed, protocol, self.channels) if protocol in CHIP_PROTOCOLS else []

    @property
    def warnings(self) -> list[str]:
        """What is valid but probably unwise."""
        frequency_hz = self.array.frequency_hz
        found = [
            f"{frequency_hz / 1e9:g} GHz is outside the band of the {stage.part or stage.key} "
            f"({band[0] / 1e9:g} to {band[1] / 1e9:g} GHz), so its steps will be off. Calibrate it."
            for stage in self.feed.stages
            if (band := stage.band_hz) and not band[0] <= frequency_hz <= band[1]
        ]
        if frequency_hz < 1e5:
            found.append(f"The frequency is {frequency_hz:g} Hz. If you meant MHz or GHz, write the unit.")
        pins = [pin for pin in idle_levels(self.wiring) if pin.isdigit()]
        foreign = [pin for pin in pins if pin not in BRIDGE_PINS]
        if foreign and self.board.protocol == "bridge" and self.board.model in (None, "uno"):
            found.append(
                f"An Uno cannot latch on pin {foreign[0]}: it has 2 to 9 and 14 to 19. "
                "If yours is a larger board, say so in board.model."
            )
        for wiring in self.wiring:
            stage = wiring.spec
            if stage.wiring == "chain" and wiring.per_pin > 1 and stage.part in WITHOUT_SERIAL_OUTPUT:
                found.append(
                    f"The {stage.part} has no serial output, so a chain reaches only its first chip. "
                    "Use `wiring: shift-register` or `separate`."
                )
        return found

    @model_validator(mode="before")
    @classmethod
    def _not_from_the_future(cls, data: Any) -> Any:
        for key, value in data.items() if isinstance(data, dict) else ():
            if fold(key) == "version" and str(value).isdecimal() and float(value) > FORMAT_VERSION:
                raise Invalid(key, f"format {value} is newer than format {FORMAT_VERSION}. Upgrade endfire.")
        return data

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        elements = self.array.elements
        lists = {f"beams.{name}.weights": beam.weights for name, beam in self.beams.items()}
        lists |= {f"beams.{name}.currents": beam.currents for name, beam in self.beams.items()}
        for key, values in (lists | {"board.channels": self.board.channels}).items():
            if values is not None and len(values) != elements:
                raise Invalid(key, f"{len(values)} are listed for {elements} elements. Give one for each.")
        refuse_repeats("feed.dead", self.feed.dead)
        if max(self.feed.dead, default=0) >= elements or len(self.feed.dead) == elements:
            raise Invalid("feed.dead", f"list elements from 0 to {elements - 1}, and leave one alive.")
        if self.feed.common_port > 1 and (not self.feed.paths or "{" in self.feed.paths):
            raise Invalid("feed.common_port", "this is for `paths` that names one file of the whole feed. Remove it.")
        if self.feed.common_port > elements + 1:
            raise Invalid("feed.common_port", f"the feed has {elements + 1} ports. Give one of them.")
        self._check_chips()
        if self.board.commands:
            Messages(self.board.commands, self.feed, self.channels, self.array.frequency_hz).check()
        if self.receiver and self.board.driver != "sim" and not (self.receiver.resource or self.receiver.port):
            raise Invalid("receiver.resource", "the receiver has no address. Add `resource:`, or `port:` for serial.")
        length_m = (elements - 1) * self.array.spacing_wl * self.array.wavelength_m
        if self.receiver and (self.receiver.distance_m or math.inf) < length_m:
            remedy = "Measure from the pivot, and check the unit."
            raise Invalid("receiver.distance", f"this is less than the array's length, {length_m:.3g} m. {remedy}")
        if self.simulator:
            self._check_simulator(self.simulator)
        return self

    def _check_chips(self) -> None:
        protocol, feed = self.board.protocol, self.feed
        plan = plan_wiring(feed, protocol, self.channels) if protocol in CHIP_PROTOCOLS else []
        check_spi_host(self.board, plan)
        if feed.dds:
            feed.dds.check_output(self.array.frequency_hz)
        if protocol == "iio" and not feed.adar:
            raise Invalid("feed.phase_shifter", "protocol iio drives only the ADAR1000. Write `part: ADAR1000`.")
        if protocol == "iio" and feed.adar and feed.adar.reset:
            raise Invalid("feed.adar1000.reset", "a reset would undo the kernel driver's set-up. Remove it.")
        if plan or protocol not in PROTOCOLS:
            return
        remedy = f"Use {' or '.join(CHIP_PROTOCOLS)}, or remove"
        if any(stage.latch_pins for stage in feed.stages):
            raise Invalid("board.protocol", f"{protocol} has no latch_pins. {remedy} the pins.")
        if feed.dds or any(stage.dac for stage in feed.stages):
            section = "ad9959" if feed.dds else "dac"
            raise Invalid("board.protocol", f"{protocol} does not reach the chips themselves. {remedy} `{section}:`.")

    def _check_simulator(self, spec: SimulatorSpec) -> None:
        elements = list(range(self.array.elements))
        if not {*spec.dead, *spec.reversed, *(bit.element for bit in spec.stuck)} <= set(elements):
            raise Invalid("simulator", f"this names an element that is not there. Use 0 to {elements[-1]}.")
        if spec.order and sorted(spec.order) != elements:
            raise Invalid("simulator.order", f"list each element from 0 to {elements[-1]} once.")
