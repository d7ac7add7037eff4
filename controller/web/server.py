"""Running the page's server, on loopback only."""

import logging
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import uvicorn

from ...profiles import InputError
from ..controller import Controller
from ..desk import SideDesk
from .access import Guarded
from .drafts import Drafts
from .routes import application
from .station import Station
from .work import Files, Work

_LOOPBACK = "127.0.0.1"
_MOST_CLOSING_S = 3


class Served(NamedTuple):
    url: str
    station: Station


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used ({error.strerror}). Leave out --port for a free one.") from None
    # Otherwise a short reply waits 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def serving(opener: Callable[..., Controller], port: int, files: Files) -> Iterator[Served]:
    """`opener` takes the callbacks of `Controller.open`."""
    with ExitStack() as stack:
        station = Station(opener)
        stack.callback(station.close)
        SideDesk(station.controller).read_files()
        listener = stack.enter_context(_listening(port))
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        drafts = Drafts(station.controller)
        app = Guarded(application(Work(station, drafts, files)), port, token)
        server = uvicorn.Server(
            uvicorn.Config(
                app,
                log_level="warning",
                lifespan="off",
                ws="none",
                proxy_headers=False,
                timeout_graceful_shutdown=_MOST_CLOSING_S,
            )
        )
        # In a thread, so that the signals stay with the caller.
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield Served(f"http://{_LOOPBACK}:{port}/?token={token}", station)
        finally:
            # A request that cannot be cancelled in time is dropped, which is no error.
            logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)
            server.should_exit = True
            station.cancel()
            drafts.close()
            thread.join(2 * _MOST_CLOSING_S)
