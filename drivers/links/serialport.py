"""A link through pyserial."""

import contextlib
from typing import Any

from .system import SystemLink, bytes_waiting, sending_at_once


class SerialLink(SystemLink):
    """A device name or a pyserial URL."""

    # Changing pyserial's timeout reconfigures the port, so reads wait in slices of one length.
    _SLICE_S = 0.01

    def __init__(
        self, port: str, baud: int, timeout_s: float, dtr: bool | None = None, rts: bool | None = None
    ) -> None:
        import serial

        self.name = port
        # pyserial's RFC 2217 client refuses a write timeout, and bounds its socket itself.
        write_timeout = None if port.lower().startswith("rfc2217:") else timeout_s
        with self._failing("cannot be opened"):
            self._serial: Any = serial.serial_for_url(
                port,
                baudrate=baud,
                timeout=self._SLICE_S,
                write_timeout=write_timeout,
                exclusive=True,
                do_not_open=True,
            )
            # Set first, so that opening asserts neither line against the profile.
            self._serial.dtr, self._serial.rts = dtr is not False, rts is not False
            self._serial.open()
            # On socket://, pyserial counts no further than one waiting byte.
            is_plain_tcp = port.lower().startswith("socket:")
            self._socket = sending_at_once(getattr(self._serial, "_socket", None)) if is_plain_tcp else None

    def write(self, data: bytes) -> None:
        with self._failing("the link was lost"):
            self._serial.write(data)

    def read(self, timeout_s: float) -> bytes:
        deadline = self.now() + timeout_s
        with self._failing("the link was lost"):
            if self._socket:
                return self._serial.read(bytes_waiting(self._socket, timeout_s))
            while True:
                waiting = self._serial.in_waiting
                if not waiting and self.now() >= deadline:
                    return b""
                if data := self._serial.read(waiting or 1):
                    # The rest of a reply is usually right behind its first byte.
                    return data + self._serial.read(more) if (more := self._serial.in_waiting) else data

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._serial.close()
