"""Bare chips behind a bridge. The knowledge of chips is here; a subclass only moves bytes and pins."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence

from ...profiles import InputError, Profile
from ...profiles.datafiles import MeasuredData
from ...profiles.sections.wiring import idle_levels
from ..chips.ad9959 import Dds
from ..chips.adar1000 import Adar, Address, Registers
from ..chips.words import Transfer, encode, unparked
from ..codes import Codes
from ..links.port import Port
from .board import Board, Delivery, Retry

# The wait after a soft reset is not published, so this is generous.
_RESET_S = 0.01
# Far longer than an AD9959's PLL takes to lock.
_LOCK_S = 0.01


def _listed(numbers: list[int], most: int = 8) -> str:
    return ", ".join(map(str, numbers[:most])) + ", ..." * (len(numbers) > most)


class ChipBoard(Board):
    notices_restart = True

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        self._adar = profile.feed.adar and Adar(profile, profile.feed.adar)
        self._dds = profile.feed.dds and Dds(profile, profile.feed.dds)
        self._setup: Registers = {}
        #: Every pin in use, and its level between transfers.
        self._idle = idle_levels(profile.wiring)
        self._check_table_of_voltages()
        if self._adar:
            self.confirmation = "read back from the chips"
            if unlisted := self._adar.unlisted_but_on():
                self.cautions.append(
                    f"adar1000.registers turns on channels {_listed(unlisted)}, which are not in board.channels. "
                    "They add to the beam. Remove the enables from there."
                )
        elif self._dds:
            if len(profile.wiring[0].pins) > 1:
                self.cautions.append(
                    "endfire does not synchronise AD9959s with each other, so the phase between chips can change "
                    "whenever they are reset or updated. Check it with a receiver."
                )
        elif unlisted := unparked(profile):
            self.cautions.append(
                f"Positions {_listed(unlisted)} are not in board.channels and cannot be parked. "
                "Any chip there keeps its state, and adds to the beam."
            )
        for wiring in profile.wiring:
            if not self._dds and (len(wiring.pins) > 1 or not (wiring.is_chain or self._adar)):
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

    def _check_table_of_voltages(self) -> None:
        """The profile has checked all other codes, but it does not read a shifter's `states:`."""
        shifter = self.profile.feed.phase_shifter
        if shifter.dac and not shifter.dac.reaches(shifter.volts_at(self.profile.feed.phase_codes - 1)):
            for table in MeasuredData(self.profile).states[shifter.key]:
                self._check_voltages(table.keys())

    def _check_voltages(self, phase_codes: Iterable[int]) -> None:
        shifter = self.profile.feed.phase_shifter
        for code in phase_codes:
            if shifter.dac and not shifter.dac.reaches(volts := shifter.volts_at(code)):
                where = self.profile.origin.where("feed", shifter.key, "dac", "range")
                raise InputError(f"{where}: {shifter.dac.beyond(code, volts)} Leave that code out, or correct this.")

    def program(self, codes: Codes, *, only_changes: bool = False) -> Delivery:
        self._check_voltages(codes.validated(self.profile).phase)
        return super().program(codes, only_changes=only_changes)

    def update(self, codes: Codes, elements: list[int]) -> None:
        if self._adar:
            self._update_adar(self._adar, codes, elements)
        elif self._dds and elements:
            self._update_dds(self._dds, codes, elements)
        elif elements:
            self._run_live(encode(self.profile, codes, elements))

    def _run_live(self, transfers: list[Transfer]) -> None:
        self.heed_cancel()
        self.run(transfers, live=True)

    def _update_dds(self, dds: Dds, codes: Codes, elements: list[int]) -> None:
        if self._live is None:
            # Only a reset brings back a serial port that was left in the middle of a register.
            self._run_live(dds.start())
            self.port.link.sleep(_LOCK_S)
        self.run(dds.stage(codes, elements), live=False)
        self._run_live(dds.load())

    def _update_adar(self, adar: Adar, codes: Codes, elements: list[int]) -> None:
        """Ends with a read, which shows a loss of power at any moment before it."""
        staged = adar.registers(codes, elements)
        if self._live is None:
            return self._set_up_adar(adar, staged)
        self.run(adar.write(staged), live=False)
        # Every channel is read, changed or not, since the load applies them all.
        self._verify(adar, staged, kept=adar.registers(codes, range(len(codes.phase))) | self._setup)
        self._run_live(adar.load({}))
        self._verify(adar, {}, kept=adar.marks())

    def _set_up_adar(self, adar: Adar, staged: Registers) -> None:
        """A whole update that assumes nothing of the chips."""
        if adar.spec.reset:
            self._run_live(adar.reset())
            self.port.link.sleep(_RESET_S)
        self.run(adar.start() + adar.write(staged), live=False)
        setup = adar.setup(self._verify(adar, staged | adar.marks(), kept={}, also=adar.switches()))
        self._run_live(adar.load(setup))
        # The beam is already disturbed, so these may be split to fit the bridge.
        self.run(adar.enable(setup), live=False)
        self._setup = adar.expected(setup)
        self._verify(adar, {}, kept=self._setup)

    def _verify(self, adar: Adar, staged: Registers, kept: Registers, also: Sequence[Address] = ()) -> Registers:
        """Require the values just `staged` and those that a live chip has `kept`. Returns all that was read."""
        wanted = staged | kept
        order, transfers = adar.read([*wanted, *also])
        found = dict(zip(order, (reply[-1] for reply in self.run(transfers, live=False)), strict=True))
        wrong = [address for address, value in wanted.items() if found[address] != value]
        if not wrong:
            return found
        if not staged.keys() & wrong:
            # Writing and reading work, so it is the chip that has forgotten.
            self.disturb()
            for chip, _ in wrong:
                self._overheard.note(
                    f"ADAR1000 chip {chip} lost its set-up, as if its power had failed. That also clears what other "
                    "software wrote, such as gate bias and the T/R switch driver: list those under adar1000.registers."
                )
        chip, register = wrong[0]
        raise Retry(
            f"ADAR1000 chip {chip} reads back 0x{found[chip, register]:02X} for 0x{wanted[chip, register]:02X} in "
            f"register 0x{register:03X}. Check its power, its address pins and its SDO line."
        )

    def probe(self) -> str:
        self.connect()
        if self._adar:
            for values in (self._adar.scratch(0x5A), self._adar.marks()):
                self.run(self._adar.write(values), live=False)
                self._verify(self._adar, values, kept={})
        chips = "every chip answers" if self._adar else "the chips themselves cannot answer"
        return f"{self.identity} answers; {chips}. Expected wiring: {'; '.join(map(str, self.profile.wiring))}"
