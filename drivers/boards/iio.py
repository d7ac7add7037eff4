"""ADAR1000s behind Linux's driver, reached through iiod.

The driver's gain attributes differ between kernels, so registers are written directly. Every batch begins by writing
a new mark to each chip's scratch register and ends by reading it, which shows both a loss of power and a stale reply.
"""

import os
import re
from collections.abc import Iterable

from ...profiles import InputError, Profile
from ...profiles.errors import quoted
from ...profiles.sections.adar1000 import CHANNELS_PER_CHIP
from ...profiles.sections.iio import IIOD_PORT
from ..chips.adar1000 import AdarRegisters, Address, Registers
from ..codes import Codes
from ..links.link import Link
from ..links.port import Port
from ..links.tcp import SocketLink
from .board import Board, Retry
from .iiod import Context, Device, Iiod, Request

_REGISTERS = "DEBUG direct_reg_access"


def open_link(profile: Profile) -> Link:
    return SocketLink((profile.board.host or "").removeprefix("ip:"), int(profile.board.port or IIOD_PORT))


class IioBoard(Board):
    confirmation = "read back from the chips"
    notices_restart = True

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        if not profile.feed.adar:
            raise InputError(f"{profile.origin.where('feed')}: this driver needs `part: ADAR1000`.")
        self._adar, self._iiod = AdarRegisters(profile, profile.feed.adar), Iiod(port, self.spec.timeout_s)
        self._chips: list[Device] = []
        self._attributes: list[Request] = []
        self._setup: Registers = {}
        self._mark = int.from_bytes(os.urandom(1))
        if len({channel // CHANNELS_PER_CHIP for channel in profile.channels}) > 1:
            self.cautions.append("The chips load one after the other, so the beam is wrong for a moment in an update.")

    def connect(self) -> None:
        if self._live:
            return
        context = self._iiod.context()
        chips = self._find_chips(context)
        identity = " ".join(filter(None, ["iiod", context.hardware, *(chip.name for chip in chips)]))
        if not self.is_expected(identity):
            raise self.not_found(identity, "")
        self._attributes, self._chips, self.identity = self._find_attributes(context), chips, identity

    def _find_chips(self, context: Context) -> list[Device]:
        if named := self.spec.iio.chips:
            chips = [self._only(context.find(word), word, context) for word in named]
        else:
            chips = [each for each in context.devices if each.name.startswith("adar1000")]
            chips.sort(key=lambda chip: [part.zfill(9) for part in re.split("([0-9]+)", f"{chip.name} {chip.label}")])
        needed = max(self.profile.channels) // CHANNELS_PER_CHIP + 1
        if len({(chip.name, chip.label) for chip in chips}) < (len(chips) if not named else 0) or len(chips) < needed:
            raise self.fault(
                f"board.channels needs {needed} ADAR1000s that can be told apart, and it has {_listed(context)}. "
                "Check the address and board.channels, or list the chips in board.iio.chips."
            )
        if closed := [chip for chip in chips if _REGISTERS not in chip.attributes]:
            raise self.fault(f"{quoted(closed[0].name)} has no direct_reg_access. Mount debugfs, and run iiod as root.")
        return chips

    def _only(self, found: list[Device], word: str, context: Context) -> Device:
        if len(found) != 1:
            raise self.fault(f"{len(found)} devices are called {quoted(word)}. It has {_listed(context)}.")
        return found[0]

    def _find_attributes(self, context: Context) -> list[Request]:
        """A WRITE to what is not there may pass, or leave its value to be taken for a command."""
        requests = []
        for word, attribute, value in self.spec.iio.writes(self.profile.array.frequency_hz):
            if not (found := context.find(word)):
                self._caution(f"There is no device {quoted(word)}, so its board.iio.attributes were not written.")
                continue
            device = self._only(found, word, context)
            if attribute not in device.attributes:
                raise self.fault(f"{quoted(word)} has no attribute {quoted(attribute)}. Check board.iio.attributes.")
            requests.append(Request(f"{device.id} {attribute}", value))
        return requests

    def _caution(self, sentence: str) -> None:
        if sentence not in self.cautions:
            self.cautions.append(sentence)

    def probe(self) -> str:
        self._live = None
        self.connect()
        self._exchange({}, {})
        return f"{self.identity} answers; {self.confirmation}"

    def update(self, codes: Codes, elements: list[int]) -> None:
        adar, is_first = self._adar, self._live is None
        beam = adar.registers(codes, range(len(codes.phase)))
        if is_first:
            self._setup = {}
        # Every channel is read, changed or not, since the load applies them all.
        found = self._exchange(adar.registers(codes, elements), beam | self._setup, also=adar.switches() * is_first)
        self.heed_cancel()
        self.disturb()
        if not is_first:
            self._exchange(adar.loads({}), self._setup)
            return
        setup = adar.setup(dict.fromkeys(adar.switches(), 0) | found)
        self._iiod.ask(self._attributes)
        self._exchange(adar.loads(setup), beam)
        self._setup = {address: value for address, value in adar.expected(setup).items() if address not in adar.marks()}
        self._exchange(adar.enabling(setup, len(self._chips)), self._setup | beam)

    def _exchange(self, written: Registers, wanted: Registers, also: Iterable[Address] = ()) -> Registers:
        """Write, then require these values. Returns all that was read."""
        self._mark += 1
        marks = self._adar.scratch(self._mark)
        addresses, wanted = [*wanted, *also, *marks], wanted | marks
        requests = [
            self._to(chip, f"{register:#x} {value:#x}") for (chip, register), value in (marks | written).items()
        ]
        for chip, register in addresses:
            requests += [self._to(chip, str(register)), self._to(chip, None)]
        texts = self._iiod.ask(requests)
        if texts == [str(register) for _, register in addresses]:
            self.confirmation = "acknowledged by iiod"
            self._caution("This iiod gives back a register's address for its value, so nothing was read back.")
            return {}
        self.confirmation = IioBoard.confirmation
        found = dict(zip(addresses, map(_number, texts), strict=True))
        if not (wrong := [address for address, value in wanted.items() if found[address] != value]):
            return found
        # If writing and reading work, it is the chip that has forgotten.
        if not (marks | written).keys() & wrong and (lost := self._setup.keys() & wrong):
            self.disturb()
            self._overheard.note(f"ADAR1000 chip {min(lost)[0]} lost its set-up, to a power cut or another program.")
        chip, register = wrong[0]
        raise Retry(
            f"ADAR1000 chip {chip} ({self._chips[chip].name}) reads back 0x{found[chip, register]:02X} for "
            f"0x{wanted[chip, register]:02X} in register 0x{register:03X}. Check its power, and stop other programs."
        )

    def _to(self, chip: int, value: str | None) -> Request:
        return Request(f"{self._chips[chip].id} {_REGISTERS}", value)


def _number(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise Retry(f"a register reads {quoted(text)}. Check that this is iiod.") from None


def _listed(context: Context) -> str:
    return quoted(", ".join(each.label or each.name or each.id for each in context.devices))


DRIVER = IioBoard
