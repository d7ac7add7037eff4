"""Excamera's SPIDriver. It acknowledges nothing, so its status line confirms every step.

The status has a running CRC of the SPI bytes and the levels of the three pins.
"""

import re
from binascii import crc_hqx
from dataclasses import dataclass, replace

from ..profiles import Profile
from .board import Retry
from .chips import ChipBoard
from .port import Port
from .words import Transfer

_STATUS = (
    rb"\[(spidriver[0-9]) +(\S+) +([0-9]+) +\S+ +\S+ +\S+ +([01]) +([01]) +([01]) +([0-9a-fA-F]{4})(?: +([0-3]))? *\]"
)
_MAX_WRITE = 64


@dataclass(frozen=True)
class _Status:
    identity: str
    uptime_s: int
    pins: dict[str, int]
    crc: int
    mode: int
    #: What arrived before the status.
    before: bytes


def _drive(pin: str, level: int) -> bytes:
    return b"su"[level : level + 1] if pin == "cs" else pin.encode() + bytes([level])


class SpiDriverBoard(ChipBoard):
    confirmation = "confirmed by the SPIDriver's CRC"

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        self._idle = {pin: int(bool(profile.feed.adar)) for wiring in profile.wiring for pin in wiring.pins}
        self._last: _Status | None = None
        self._token = 0
        self._in_step = False

    def _status(self, commands: bytes, deadline: float) -> _Status | None:
        # An echoed byte tells this status from a late one. It is one that does nothing as a command.
        self._token = (self._token + 1) % 26
        token = bytes([ord("A") + self._token])
        self.port.send(commands + b"?e" + token)
        # A link that echoes shows the commands as well.
        pattern = re.compile(_STATUS + rb"(?:\r?\n)?(e.)?" + token, re.DOTALL)
        if not (match := self.port.expect(pattern, deadline)):
            return None
        before = match.string[: match.start()]
        return _Status(
            f"{match[1].decode()} {match[2].decode('latin-1')}",
            int(match[3]),
            {"a": int(match[4]), "b": int(match[5]), "cs": int(match[6])},
            int(match[7], 16),
            int(match[8] or 0),
            before[:-1] if match[9] else before,
        )

    def connect(self) -> None:
        deadline, heard = self.startup_deadline(), ""
        while True:
            # Filler finishes any command that a lost byte left open.
            status = self._status(b"" if self._in_step else b"@" * _MAX_WRITE, self.poll_deadline())
            if status and self.is_expected(status.identity):
                break
            self._in_step, heard = False, status.identity if status else self.port.discard() or heard
            if self.port.passed(deadline):
                raise self.not_found(heard, "a SPIDriver")
        if self._last and (status.uptime_s < self._last.uptime_s or status.crc != self._last.crc):
            self._live = None
            if status.uptime_s < self._last.uptime_s or self._in_step:
                self.disturb()
        self.identity, self._last, self._in_step = status.identity, status, True
        if status.identity.startswith("spidriver1") and any(wiring.spec.spi_mode for wiring in self.profile.wiring):
            raise self.fault("a first-generation SPIDriver has SPI mode 0 only. Remove spi_mode, or use the bridge.")

    def run(self, transfers: list[Transfer], live: bool) -> list[bytes]:
        assert self._last
        if any(self._last.pins[pin] != level for pin, level in self._idle.items()):
            # Some latches are transparent while high, so nothing is clocked until the pins are seen idle.
            self._step(b"".join(_drive(pin, level) for pin, level in self._idle.items()), self._idle)
        replies = []
        for transfer in transfers:
            pin = transfer.pin
            if transfer.mode != self._last.mode:
                self._step(b"m" + bytes([transfer.mode]), self._idle, mode=transfer.mode)
            if transfer.select:
                self._step(_drive(pin, 0), self._idle | {pin: 0})
                if live:
                    self.disturb()
                status = self._step(_shift(transfer) + _drive(pin, 1), self._idle, transfer)
                replies += [status.before] * transfer.read
            else:
                self._step(_shift(transfer), self._idle, transfer)
                self.disturb()
                self._step(_drive(pin, 1), self._idle | {pin: 1})
                self._step(_drive(pin, 0), self._idle)
        return replies

    def _step(
        self, commands: bytes, pins: dict[str, int], transfer: Transfer | None = None, mode: int | None = None
    ) -> _Status:
        """Send commands, and require the CRC, the pins and the mode that they should leave."""
        assert self._last
        last, self._in_step = self._last, False
        status = self._status(commands, self.port.deadline(self.spec.timeout_s))
        if not status and not (transfer and transfer.read):
            status = self._status(b"", self.port.deadline(self.spec.timeout_s))
        if not status:
            raise Retry("no usable answer from the SPIDriver. Check the cable, or raise board.timeout.")
        shifted = transfer.data if transfer else b""
        if transfer and transfer.read:
            status = replace(status, before=_miso(status.before, transfer))
            shifted += status.before
        wrong = [pin for pin, level in pins.items() if status.pins[pin] != level]
        if not wrong and (status.crc, status.mode) == (crc_hqx(shifted, last.crc), last.mode if mode is None else mode):
            self._last, self._in_step = status, True
            return status
        # A pin that moved unasked may have latched something, and a selected chip acts on damaged bytes at once.
        moved = any(status.pins[pin] != last.pins[pin] for pin in wrong)
        if moved or (transfer and transfer.select) or status.uptime_s < last.uptime_s:
            self.disturb()
        raise Retry("the SPIDriver's CRC or pins differ from what was sent. Check the cable and the baud rate.")


def _shift(transfer: Transfer) -> bytes:
    chunks = [transfer.data[start : start + _MAX_WRITE] for start in range(0, len(transfer.data), _MAX_WRITE)]
    return b"".join(bytes([(0x80 if transfer.read else 0xC0) + len(chunk) - 1]) + chunk for chunk in chunks)


def _miso(received: bytes, transfer: Transfer) -> bytes:
    """The bytes read, without the commands around them that a link may have echoed."""
    if len(received) > len(transfer.data):
        received = received.removesuffix(_drive(transfer.pin, 1))
    return received[-len(transfer.data) :].rjust(len(transfer.data), b"\0")
