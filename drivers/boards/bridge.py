"""The project's Arduino bridge, firmware/endfire_bridge. docs/protocol.md specifies its frames."""

import os
import re
import struct
from binascii import crc_hqx

from ...profiles import Profile
from ...profiles.errors import quoted
from ...profiles.sections.wiring import analog_index, on_an_uno
from ..chips.words import Transfer
from ..links.port import Port
from .board import Retry
from .chipboard import ChipBoard
from .overheard import plain

VERSION = 1
_IDENTIFY, _BEGIN, _LOAD, _RUN, _READ, _PIN = range(1, 7)
_OK, _DAMAGED_FRAME, _RESTARTED, _MALFORMED, _DAMAGED_UPDATE, _BAD_PIN = range(6)
_REFUSALS = {
    _MALFORMED: "a request as malformed. Flash the sketch that came with this version.",
    _DAMAGED_UPDATE: "the update as damaged or incomplete. Check the cable.",
    _BAD_PIN: "a latch pin that it lacks or needs for SPI. Check latch_pins.",
}
_DRY_RUN = "A dry run stands for the Arduino in board.model, by default an Uno."
_CHUNK = 32
_REPLY = re.compile(r"!((?:[0-9A-F]{2}){5,})$")
_ECHO = re.compile(r":[0-9A-F]+")


class _FrameRefused(Retry):
    def __init__(self, status: int) -> None:
        super().__init__(f"the bridge refused {_REFUSALS.get(status, f'with status {status}.')}")
        self.status = status


def _with_crc(body: bytes) -> bytes:
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


class BridgeBoard(ChipBoard):
    confirmation = "checksummed as far as the bridge"

    def __init__(self, profile: Profile, port: Port) -> None:
        super().__init__(profile, port)
        # A reply left over from another run must not pass for ours.
        self._number = int.from_bytes(os.urandom(2))
        self._session = 0
        self._capacity = 0
        self._pins: dict[str, int] = {}
        self._heard = ""

    def connect(self) -> None:
        deadline, self._heard = self.startup_deadline(), ""
        while not (reply := self._exchange(_IDENTIFY, b"", self.poll_deadline())) or len(reply) < 6:
            if self.port.passed(deadline):
                raise self.not_found(self._heard or self.port.discard(), "the endfire bridge sketch")
        version, self._capacity, session = struct.unpack(">BHH", reply[1:6])
        identity = reply[6:].decode("latin-1")
        if version != VERSION or not identity.startswith("endfire-bridge") or not self.is_expected(identity):
            raise self.not_found(f"{identity} version {version}", f"endfire-bridge version {VERSION}")
        self.identity = identity
        if session != self._session or not session:
            if self._session:
                self.disturb()
            self._session = (session + self._number) % 65535 + 1
            self._ask(_BEGIN, b"")
        if not self._pins:
            self._pins = self._find_pins()

    def _find_pins(self) -> dict[str, int]:
        """The board's own number for each latch pin, if it can spare them all."""
        named: dict[int, str] = {}
        for name in self._idle:
            if (other := named.setdefault(self._find_pin(name), name)) != name:
                raise self.fault(f"latch pins {other} and {name} are one pin on this board. Check latch_pins.")
        return {name: number for number, name in named.items()}

    def _find_pin(self, name: str) -> int:
        index = analog_index(name)
        try:
            a0 = 0 if index is None else self._ask(_PIN, bytes(2))[1]
            number = int(name) if index is None else a0 + index
            if (index is None or a0) and self._ask(_PIN, number.to_bytes(2))[0]:
                return number
        except _FrameRefused as refusal:
            if refusal.status != _MALFORMED:
                raise
            return self._guess_pin(name)
        raise self.fault(f"the bridge has no pin {name.upper()}, or needs it for SPI. Check latch_pins. {_DRY_RUN}")

    def _guess_pin(self, name: str) -> int:
        """The first sketch cannot be asked, and checks pins only as it runs an update."""
        if on_an_uno(name) != name:
            self.cautions.append(
                f"{name.upper()} is taken to be pin {on_an_uno(name)}, as on an Uno. "
                "On another board, flash the sketch that came with this version."
            )
        return int(on_an_uno(name))

    def _step(self, transfer: Transfer) -> bytes:
        flags = transfer.mode | transfer.select << 2 | transfer.read << 3
        pin = self._pins.get(transfer.pin) or int(transfer.pin)
        return struct.pack(">BBH", pin, flags, len(transfer.data)) + transfer.data

    def run(self, transfers: list[Transfer], live: bool) -> list[bytes]:
        batches: list[list[Transfer]] = [[]]
        size = 0
        for transfer in transfers:
            size += len(self._step(transfer))
            # What changes the beam must be checked whole, so only staging may be split.
            if size > self._capacity and not live:
                batches.append([])
                size = len(self._step(transfer))
            batches[-1].append(transfer)
        if size > self._capacity:
            raise self.fault(
                f"this update takes {size} bytes and the bridge holds {self._capacity}. "
                f"Use a board with more memory. {_DRY_RUN}"
            )
        return [reply for batch in batches if batch for reply in self._run(batch, live)]

    def _run(self, transfers: list[Transfer], live: bool) -> list[bytes]:
        update, reads = b"", []
        for transfer in transfers:
            update += self._step(transfer)
            if transfer.read:
                reads.append(range(len(update) - len(transfer.data), len(update)))
        for offset in range(0, len(update), _CHUNK):
            self._ask(_LOAD, offset.to_bytes(2) + update[offset : offset + _CHUNK])
        disturbed = self._disturbed
        if live:
            self.disturb()
        try:
            self._ask(_RUN, struct.pack(">HH", len(update), crc_hqx(update, 0xFFFF)))
        except _FrameRefused:
            # The bridge checks a whole update before it runs any of it.
            self._disturbed = disturbed
            raise
        if not reads:
            return []
        result = b"".join(
            self._ask(_READ, struct.pack(">HB", offset, min(_CHUNK, len(update) - offset)))
            for offset in range(0, len(update), _CHUNK)
        )
        return [result[span.start : span.stop] for span in reads]

    def _ask(self, command: int, payload: bytes, tries: int = 2) -> bytes:
        """Every request can safely be repeated under its own number."""
        payload = self._session.to_bytes(2) + payload
        for repeat in (False, True)[:tries]:
            reply = self._exchange(command, payload, self.port.deadline(self.spec.timeout_s), repeat)
            if not reply:
                continue
            if reply[0] == _RESTARTED:
                self.disturb()
                raise Retry("the bridge keeps restarting. Check its power.")
            if reply[0] != _OK:
                raise _FrameRefused(reply[0])
            if repeat and command == _RUN:
                # That may be the first request's reply, late, from a bridge that has since restarted.
                self._ask(_READ, bytes(3), tries=1)
            return reply[1:]
        heard = f", only {quoted(self._heard)}" if self._heard else ""
        raise Retry(f"no usable answer from the bridge{heard}. Check the cable, or raise board.timeout.")

    def _exchange(self, command: int, payload: bytes, deadline: float, repeat: bool = False) -> bytes | None:
        """The status and payload of the reply that bears this request's number."""
        self._number = (self._number + (not repeat)) % 65536
        number = self._number.to_bytes(2)
        self.port.send_line(":" + _with_crc(number + bytes([command]) + payload).hex().upper())
        for line in self.port.lines(deadline):
            frame = bytes.fromhex(match[1]) if (match := _REPLY.search(line)) else b""
            if frame != _with_crc(frame[:-2]):
                self._heard = line
                if not _ECHO.fullmatch(line):
                    self._overheard.hear(plain(line))
            elif frame[:2] == number and frame[2] != _DAMAGED_FRAME:
                return frame[2:-2]
        return None


DRIVER = BridgeBoard
