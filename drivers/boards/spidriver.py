"""Excamera's SPIDriver. It acknowledges nothing, so its status line confirms every step.

The status has a running CRC of the SPI bytes and the levels of the three pins. The firmware throws away what
arrives while it replies, so a command that has a reply ends its write, and the next write waits for that reply.
"""

import re
from binascii import crc_hqx
from dataclasses import dataclass
from itertools import cycle

from ...profiles import Profile
from ..chips.words import Transfer
from ..links.port import Port
from .board import Retry
from .chipboard import ChipBoard

_STATUS = re.compile(
    rb"\[(spidriver\w+) +(\S+) +([0-9]+) +\S+ +\S+ +\S+ +([01]) +([01]) +([01]) +([0-9a-fA-F]{4})(?: +([0-3]))? *\]"
)
_MAX_WRITE = 64
_SINGLE_SPI = b"d1"
# Bytes to echo. None is part of a status, and none is a command should its "e" be lost.
_TOKENS = b"!#$&()*+,/:;<=>^{|}~"
_NO_ANSWER = "no usable answer from the SPIDriver. Check the cable, or raise board.timeout."


@dataclass(frozen=True)
class _Status:
    product: str
    serial: str
    uptime_s: int
    pins: dict[str, int]
    crc: int
    mode: int
    #: What arrived before the status.
    before: bytes

    @property
    def identity(self) -> str:
        return f"{self.product} {self.serial}"


def _drive(pin: str, level: int) -> bytes:
    return b"su"[level : level + 1] if pin == "cs" else pin.encode() + bytes([level])


class SpiDriverBoard(ChipBoard):
    confirmation = "confirmed by the SPIDriver's CRC"

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        self._last: _Status | None = None
        self._tokens = cycle(bytes([token]) for token in _TOKENS)
        self._in_step = False

    def _status(self, commands: bytes, deadline: float) -> _Status | None:
        """Send commands that have no reply, and ask for the status."""
        self.port.send(commands + b"?")
        if not (match := self.port.expect(_STATUS, deadline)):
            return None
        return _Status(
            match[1].decode(),
            match[2].decode("latin-1"),
            int(match[3]),
            {"a": int(match[4]), "b": int(match[5]), "cs": int(match[6])},
            int(match[7], 16),
            int(match[8] or 0),
            match.string[: match.start()],
        )

    def _fresh_status(self, filler: bytes, deadline: float) -> _Status | None:
        """A status that cannot be a late one, because it follows the echo of a new byte."""
        token = next(self._tokens)
        self.port.send(filler + b"e" + token)
        return self._status(b"", deadline) if self.port.expect(re.compile(re.escape(token)), deadline) else None

    def connect(self) -> None:
        deadline, heard, in_step = self.startup_deadline(), "", self._in_step
        self._in_step = False
        while True:
            if in_step:
                status = self._status(b"", self.poll_deadline())
            else:
                # Filler finishes any command that a lost byte left open.
                status = self._fresh_status(b"@" * _MAX_WRITE, self.poll_deadline())
            if status and self.is_expected(status.identity):
                break
            in_step, heard = False, status.identity if status else self.port.discard() or heard
            if self.port.passed(deadline):
                raise self.not_found(heard, "a SPIDriver")
        if self._last and (status.uptime_s < self._last.uptime_s or status.crc != self._last.crc):
            self._live = None
            if status.uptime_s < self._last.uptime_s or in_step:
                self.disturb()
        self.identity, self._last, self._in_step = status.identity, status, True
        if status.product == "spidriver1" and any(wiring.spi_mode for wiring in self.profile.wiring):
            raise self.fault(
                "a first-generation SPIDriver has SPI mode 0 only. These chips need another: use the bridge."
            )
        if status.product == "spidriverq" and not self._live:
            # It keeps the bus width that the last program chose, and its status does not show it.
            self._step(_SINGLE_SPI, {})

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
                if transfer.read:
                    replies.append(self._read(transfer))
                else:
                    self._step(_shift(transfer) + _drive(pin, 1), self._idle, transfer)
            else:
                self._step(_shift(transfer), self._idle, transfer)
                self.disturb()
                self._step(_drive(pin, 1), self._idle | {pin: 1})
                self._step(_drive(pin, 0), self._idle)
        return replies

    def _read(self, transfer: Transfer) -> bytes:
        """Shift bytes into the selected chip, release it, and return what it shifted out."""
        self._in_step, deadline = False, self.port.deadline(self.spec.timeout_s)
        self.port.send(_shift(transfer))
        reply = self.port.expect(re.compile(rb"\A.{%d}" % len(transfer.data), re.DOTALL), deadline)
        status = reply and self._status(_drive(transfer.pin, 1), self.port.deadline(self.spec.timeout_s))
        if not (reply and status):
            raise Retry(_NO_ANSWER)
        read = _without_echo(reply[0] + status.before, transfer)
        self._accept(status, self._idle, transfer.data + read, selected=True)
        return read

    def _step(
        self, commands: bytes, pins: dict[str, int], transfer: Transfer | None = None, mode: int | None = None
    ) -> None:
        """Send commands that have no reply, and confirm them."""
        self._in_step = False
        status = self._status(commands, self.port.deadline(self.spec.timeout_s))
        if not (status := status or self._fresh_status(b"", self.port.deadline(self.spec.timeout_s))):
            raise Retry(_NO_ANSWER)
        self._accept(status, pins, transfer.data if transfer else b"", bool(transfer and transfer.select), mode)

    def _accept(
        self, status: _Status, pins: dict[str, int], shifted: bytes, selected: bool, mode: int | None = None
    ) -> None:
        """Require the CRC, the pins and the mode that a step should leave."""
        last = self._last
        assert last
        wrong = [pin for pin, level in pins.items() if status.pins[pin] != level]
        if not wrong and (status.crc, status.mode) == (crc_hqx(shifted, last.crc), last.mode if mode is None else mode):
            self._last, self._in_step = status, True
            return
        # A pin that moved unasked may have latched something, and a selected chip acts on damaged bytes at once.
        moved = any(status.pins[pin] != last.pins[pin] for pin in wrong)
        if moved or selected or status.uptime_s < last.uptime_s:
            self.disturb()
        raise Retry("the SPIDriver's CRC or pins differ from what was sent. Check the cable and the baud rate.")


def _shift(transfer: Transfer) -> bytes:
    chunks = [transfer.data[start : start + _MAX_WRITE] for start in range(0, len(transfer.data), _MAX_WRITE)]
    return b"".join(bytes([(0x80 if transfer.read else 0xC0) + len(chunk) - 1]) + chunk for chunk in chunks)


def _without_echo(received: bytes, transfer: Transfer) -> bytes:
    """The bytes read, without the commands around them that a link may have echoed."""
    for command in (b"?", _drive(transfer.pin, 1)):
        if len(received) > len(transfer.data):
            received = received.removesuffix(command)
    return received[-len(transfer.data) :]


DRIVER = SpiDriverBoard
