"""The bench behind the page. One thread does all its work, so updates never interleave."""

import threading
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import count

from ...profiles import EndfireError, HardwareError
from ..controller import Controller
from ..maths.pattern import decibels
from ..monitor import Cancelled, Reading
from ..results.verdict import Verdict
from .job import Job, Outcome
from .views import View, searched_curve

PARK = "park"
_LOG_LENGTH, _READINGS_AT_ONCE = 20, 5000
_NO_READING_DB = -300
_LIVE = {
    "parked": "Parked: full attenuation, which is quiet but not off",
    "test pattern": "A test pattern",
    "codes": "Codes that are no named beam",
    "sending": "Sending…",
    "unknown": "Unknown",
}


class Busy(EndfireError):
    """Other work has the bench."""


class Station:
    def __init__(self, opener: Callable[..., Controller]) -> None:
        """`opener` takes the callbacks of `Controller.open`."""
        self._lock, self._worker, self._numbers = threading.Lock(), ThreadPoolExecutor(1), count(1)
        #: The first is under way. Only a park ever waits behind it.
        self._jobs: list[Job] = []
        self._log: deque[View] = deque(maxlen=_LOG_LENGTH)
        #: The number of the last job that took any, and each one's level, and its angle if it is of a beam.
        self._readings: tuple[int, list[tuple[float, float | None]]] = 0, []
        #: The number of the last update before the board failed.
        self._doubted: int | None = None
        #: The verdict of the last cut, by the number of the update that it is of.
        self._measured: dict[int | None, Verdict] = {}
        self.controller = opener(
            progress=lambda *report: self._jobs[0].report(*report),
            prompt=lambda message: self._jobs[0].ask(message),
            on_reading=self._note_reading,
        )

    # What a page may ask

    def start(self, name: str, work: Callable[[], Outcome]) -> None:
        """Work is refused while there is other work, except a park, which cancels it."""
        with self._lock:
            if self._jobs and name != PARK:
                raise Busy(f"The bench is busy with {self._jobs[0].name}. Wait for it, or cancel it.")
            if self._jobs and self._jobs[-1].name == PARK:
                return
            self._cancel()
            self._jobs.append(job := Job(next(self._numbers), name))
            self._worker.submit(self._run, job, work)

    def cancel(self) -> None:
        with self._lock:
            self._cancel()

    def _cancel(self) -> None:
        if self._jobs and self._jobs[0].name != PARK:
            self._jobs[0].cancel()
            self.controller.cancel()

    def answer(self, prompt: str) -> None:
        for job in self._jobs[:1]:
            job.answer(prompt)

    def close(self) -> None:
        """Work in hand is cancelled and tidied up. The beam stays live."""
        self.cancel()
        self._worker.shutdown()
        self.controller.close()

    # The worker

    def _run(self, job: Job, work: Callable[[], Outcome]) -> None:
        try:
            job.checkpoint()
            outcome = work()
            if job.is_cancelled:
                outcome = outcome._replace(lines=["It was too late to cancel.", *outcome.lines])
        except Exception as error:
            if not isinstance(error, EndfireError):
                traceback.print_exc()
            if isinstance(error, HardwareError) and error.state:
                self.doubt_board()
            lines = [str(error) if isinstance(error, EndfireError) else repr(error), *getattr(error, "__notes__", ())]
            outcome = Outcome("cancelled" if isinstance(error, Cancelled) else "fault", lines)
        entry = outcome._replace(lines=[*outcome.lines, *self.controller.take_incidents()])._asdict()
        with self._lock:
            self._log.append(entry | {"number": job.number, "name": job.name, "time": f"{datetime.now():%H:%M:%S}"})
            self._jobs.remove(job)

    def doubt_board(self) -> None:
        """A board that has failed may have lost power too, so what it had is not known to be live."""
        self._doubted = self.controller.live.number

    def note_measured(self, verdict: Verdict) -> None:
        self._measured = {self.controller.live.number: verdict}

    def _note_reading(self, reading: Reading) -> None:
        if self._readings[0] != self._jobs[0].number:
            self._readings = self._jobs[0].number, []
        beam, theta_deg = self.controller.live.beam, reading.theta_deg
        if beam and theta_deg is not None and beam.design.array.backward:
            theta_deg = 180 - theta_deg
        theta_deg = round((theta_deg + 180) % 360 - 180, 2) if beam and theta_deg is not None else None
        self._readings[1].append((round(max(2 * decibels(abs(reading.value)), _NO_READING_DB), 2), theta_deg))

    # What a page shows

    def live(self) -> View:
        """`state` is as `Live` has it, or `miss` for a beam that misses its specification."""
        live, jobs = self.controller.live, self._jobs[:1]
        state, text = live.state, _LIVE.get(live.state, "")
        if beam := live.beam:
            verdict = self._measured.get(live.number, beam.verdict)
            state = "beam" if verdict.meets_spec else "miss"
            text = beam.title + f". {verdict.sentence()}" * (not verdict.meets_spec)
        if live.codes and not live.confirmed:
            text += " (sent, but this board cannot confirm it)"
        if live.number and live.number == self._doubted:
            return {"state": "unknown", "text": f"Unknown: the board has failed. Last sent: {text}"}
        if state == "unknown" and not (self._log or jobs):
            text = "Unknown: nothing has been sent yet"
        return {"state": state, "text": text, "number": live.beam and live.number}

    def live_curve(self) -> View | None:
        beam = self.controller.live.beam
        return beam and searched_curve(beam)

    def state(self, readings_of: int, readings_seen: int) -> View:
        """With the readings that a page does not have yet."""
        with self._lock:
            job, log = next(iter(self._jobs), None), list(self._log)
        of, readings = self._readings
        first = readings_seen if of == readings_of else 0
        return {
            "live": self.live(),
            "job": job and {key: getattr(job, key) for key in ("number", "name", "progress", "prompt", "is_cancelled")},
            "log": log,
            "readings": {"of": of, "first": first, "values": readings[first : first + _READINGS_AT_ONCE]},
        }
