"""Watching long work from outside, and stopping it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..drivers import Codes
from ..profiles import EndfireError
from .progress import Progress


class Cancelled(EndfireError):
    """`Controller.cancel` stopped the work. It is tidied up as after Ctrl-C."""

    exit_status = 130


@dataclass(frozen=True)
class Reading:
    """One reading of the receiver, with the live codes and the probe's angle where they are known."""

    value: complex
    codes: Codes | None
    theta_deg: float | None


OnReading = Callable[[Reading], None]


class Monitor:
    """Work can be cancelled wherever it reports progress, and before a beam is latched."""

    def __init__(self, progress: Progress) -> None:
        self._report = progress
        self._lock = threading.Lock()
        self._calls_under_way = 0
        self._cancelled = False

    @contextmanager
    def working(self) -> Iterator[None]:
        """A request to cancel lasts until the outermost of these ends."""
        with self._lock:
            self._calls_under_way += 1
        try:
            yield
        finally:
            with self._lock:
                self._calls_under_way -= 1
                self._cancelled &= self._calls_under_way > 0

    def cancel(self) -> bool:
        with self._lock:
            self._cancelled = self._calls_under_way > 0
            return self._cancelled

    def checkpoint(self, *_: object) -> None:
        """Also serves as the progress of work too small to report."""
        if self._cancelled:
            raise Cancelled("Cancelled.")

    def progress(self, task: str, done: float, total: float) -> None:
        self._report(task, done, total)
        self.checkpoint()
