"""One piece of work on the bench, as other threads see it."""

import threading
import time
from dataclasses import dataclass, field
from typing import NamedTuple

from ..monitor import Cancelled

# Nobody is coming to turn the table after this long.
_MOST_WAIT_S = 3600


class Outcome(NamedTuple):
    #: One of ok, miss, cancelled and fault.
    kind: str
    lines: list[str]
    #: The number of the beam that was measured.
    shown: int | None = None


@dataclass
class Job:
    number: int
    name: str
    #: What is being done, the share that is done, and the seconds left if they are known.
    progress: tuple[str, float, float | None] = ("Starting", 0, None)
    #: What the user must do before it goes on.
    prompt: str | None = None
    is_cancelled: bool = False
    _began: dict[str, tuple[float, float]] = field(default_factory=dict)
    _answered: threading.Event = field(default_factory=threading.Event)

    def cancel(self) -> None:
        self.is_cancelled = True
        self._answered.set()

    def checkpoint(self) -> None:
        if self.is_cancelled:
            raise Cancelled("Cancelled.")

    def report(self, task: str, done: float, total: float) -> None:
        start, already = self._began.setdefault(task, (time.monotonic(), done))
        left_s = (time.monotonic() - start) * (total - done) / (done - already) if done > already else None
        self.progress = task, done / total if total else 1, left_s
        if done >= total:
            del self._began[task]
        self.checkpoint()

    def ask(self, message: str) -> None:
        self._answered.clear()
        self.checkpoint()
        self.prompt = message
        is_answered = self._answered.wait(_MOST_WAIT_S)
        self.prompt = None
        if not is_answered:
            raise Cancelled("The table was not turned for an hour.")
        self.checkpoint()

    def answer(self, message: str) -> None:
        """A second click, or a second tab, must not answer the next prompt too."""
        if message == self.prompt:
            self._answered.set()
