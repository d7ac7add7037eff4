"""What the links to real devices share: the system's errors with a remedy, and the handling of sockets."""

import contextlib
import errno
import select
import socket
from collections.abc import Iterator

from .link import Link, LinkLost

_CHUNK = 65_536


def sending_at_once(candidate: object) -> socket.socket | None:
    """A library's own TCP socket, if this is one, set to send at once.

    Otherwise Nagle's algorithm holds a second write back for 40 ms, and then joins it to the third.
    """
    if not isinstance(candidate, socket.socket):
        return None
    candidate.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return candidate


def bytes_waiting(connection: socket.socket, timeout_s: float) -> int:
    """How many bytes can be read, as soon as any can. Raises if the other end has gone."""
    if not select.select([connection], [], [], max(timeout_s, 0))[0]:
        return 0
    if not (data := connection.recv(_CHUNK, socket.MSG_PEEK)):
        raise ConnectionError("closed by the server")
    return len(data)


def _remedy(error: BaseException) -> str:
    text = str(error).lower()
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or any(word in text for word in ("busy", "lock", "is denied")):
        return "Close the program that holds the port, such as a serial monitor."
    if code == errno.EACCES:
        return "Give your user access to the port: on Linux, join the dialout group."
    if any(words in text for words in ("refused", "timed out", "socket", "closed by")):
        return "Check the address, and that the device or its server is running."
    return "Check the cable, the power and the name. `endfire ports` lists serial ports, as pyserial's list_ports does."


class SystemLink(Link):
    @contextlib.contextmanager
    def _failing(self, what: str) -> Iterator[None]:
        # Both libraries let the system's own errors through, and pyvisa-py raises bare Exception.
        try:
            yield
        except Exception as error:
            reason = " ".join(str(error).split()) or type(error).__name__
            raise LinkLost(f"{self.name}: {what} ({reason}). {_remedy(error)}") from error
