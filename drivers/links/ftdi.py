"""The bytes to and from an FT232H's serial engine, through pyftdi."""

import errno
from contextlib import suppress

from ...profiles import InputError
from ...profiles.errors import quoted
from .library import LibraryLink, import_extra
from .link import LinkLost

_CHUNK = 4096
# The adapter holds back a read that has nothing in it for this long.
_LATENCY_MS = 1


class FtdiLink(LibraryLink):
    def __init__(self, url: str, timeout_s: float) -> None:
        self.name = url
        # With a question mark, pyftdi lists the adapters and ends the program.
        if not url.startswith("ftdi://") or "?" in url:
            raise InputError(f"board.port: {quoted(url)} is not an adapter. Write it like ftdi://ftdi:232h/1.")
        library = import_extra("pyftdi.ftdi", "pyftdi", "ftdi")
        # pyftdi remembers the devices that it has seen, and one that is plugged in again is a new one.
        library.UsbTools.flush_cache()
        self._ftdi = library.Ftdi()
        try:
            with self._failing("cannot be opened"):
                self._ftdi.timeouts = (max(1, round(timeout_s * 1000)),) * 2
                # Every pin stays an input until the driver sets its level and direction together.
                self._ftdi.open_mpsse_from_url(url, direction=0, initial=0, latency=_LATENCY_MS)
            if not (self._ftdi.is_H_series and self._ftdi.has_wide_port):
                raise LinkLost(f"{url}: this is an {self._ftdi.ic_name.upper()}. Use an FT232H or an FT2232H.")
        except LinkLost:
            self.close()
            raise

    def _remedy(self, error: Exception) -> str:
        text = str(error).lower()
        if "backend" in text:
            return "Install libusb 1.0."
        if getattr(error, "errno", None) == errno.EACCES or "denied" in text or "langid" in text:
            return "Give your user access to it: with a udev rule on Linux, or with Zadig's libusb driver on Windows."
        if "busy" in text:
            return "Close the program that holds it."
        return "Check the cable and the address; pyftdi's `ftdi_urls.py` lists adapters."

    def write(self, data: bytes) -> None:
        with self._failing("the link was lost"):
            self._ftdi.write_data(data)

    def read(self, timeout_s: float) -> bytes:
        deadline = self.now() + timeout_s
        with self._failing("the link was lost"):
            # pyftdi returns nothing, and raises nothing, when no data has come yet.
            while not (data := bytes(self._ftdi.read_data_bytes(_CHUNK))) and self.now() < deadline:
                pass
            return data

    def close(self) -> None:
        # Frozen, the pins stay driven, where a reset would let the latches float.
        with suppress(OSError):
            self._ftdi.close(freeze=True)
