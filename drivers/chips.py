"""Bare chips behind a bridge. The knowledge of chips is here; a subclass only moves bytes and pins."""

from abc import abstractmethod

from ..profiles import Profile
from .adar1000 import Adar, Registers
from .board import Board, Codes, Retry
from .port import Port
from .words import Transfer, encode


class ChipBoard(Board):
    notices_restart = True

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        self._adar = profile.feed.adar and Adar(profile, profile.feed.adar)
        if self._adar:
            self.confirmation = "read back from the chips"
        for wiring in profile.wiring:
            if len(wiring.pins) > 1 or not (wiring.is_chain or self._adar):
                self.cautions.append(
                    f"This wiring cannot switch all channels at once ({wiring}), so the beam is wrong during an update."
                )
        if min(profile.channels) == 1:
            self.cautions.append("board.channels are chip positions here, and count from 0. Yours start at 1.")

    @abstractmethod
    def run(self, transfers: list[Transfer], live: bool) -> list[bytes]:
        """Carry out transfers in order, and return what came back from those that read.

        If `live`, they change the beam: call `disturb` before the first can.
        """

    def update(self, codes: Codes, elements: list[int]) -> None:
        if self._adar:
            self._update_adar(self._adar, codes, elements)
        elif elements:
            self.run(encode(self.profile, codes, elements), live=True)

    def _update_adar(self, adar: Adar, codes: Codes, elements: list[int]) -> None:
        fresh = self._live is None
        if fresh and adar.spec.reset:
            self.run(adar.reset(), live=True)
            self.port.link.sleep(0.01)
        self.run((adar.start() if fresh else []) + adar.write(adar.registers(codes, elements)), live=False)
        # Every channel is read, changed or not: a chip that lost power shows nowhere else.
        self._verify(adar, adar.registers(codes, range(len(codes.phase))))
        self.run(adar.load() + (adar.enable() if fresh else []), live=True)

    def _verify(self, adar: Adar, values: Registers) -> None:
        replies = self.run(adar.read(values), live=False)
        for ((chip, register), value), reply in zip(sorted(values.items()), replies, strict=True):
            if reply[-1] != value:
                raise Retry(
                    f"ADAR1000 chip {chip} reads back 0x{reply[-1]:02X} for 0x{value:02X} in register "
                    f"0x{register:03X}. Check its power, its address pins and its SDO line."
                )

    def probe(self) -> str:
        self.connect()
        if self._adar:
            for values in (self._adar.scratch(0x5A), self._adar.scratch(0xA5)):
                self.run(self._adar.write(values), live=False)
                self._verify(self._adar, values)
        chips = "every chip answers" if self._adar else "the chips themselves cannot answer"
        return f"{self.identity} answers; {chips}. Expected wiring: {'; '.join(map(str, self.profile.wiring))}"
