"""The beams that pages ask for. Nothing here can reach a device."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from ...profiles import InputError
from ..desk import Desk, SideDesk
from ..maths.synthesis import Design
from ..monitor import Cancelled
from ..results.beam import Beam
from ..results.calibration import Calibration
from ..results.measurement import Measurement
from .asked import Asked
from .views import View, beam_view, ideal_view

#: By the name of a download, its media type.
DOWNLOADS = {
    "codes.json": "application/json",
    "codes.csv": "text/csv",
    "codes.h": "text/plain",
    "report.html": "text/html",
}
_MOST_KEPT = 200
_REPLACED = "A newer request has replaced this one."


@dataclass(frozen=True)
class Shown:
    """A beam that a page has been given. The page names it by its number, so it can send only what was searched."""

    asked: Asked
    beam: Beam
    cut: Measurement | None
    view: View


class _Search:
    def __init__(self, serial: int, main: Desk) -> None:
        self.serial, self.share, self._is_outdated = serial, 0.0, False
        self.desk = SideDesk(main, self._progress)

    def outdate(self) -> None:
        self._is_outdated = True
        self.desk.cancel()

    def _progress(self, _: str, done: float, total: float) -> None:
        self.share = done / total
        # `cancel` does nothing to a search that has not quite begun.
        if self._is_outdated:
            raise Cancelled(_REPLACED)


class Drafts:
    def __init__(self, main: Desk) -> None:
        self._main, self._desk = main, SideDesk(main)
        self._lock, self._report_lock = threading.Lock(), threading.Lock()
        self._numbers = count(1)
        # A search starts from the ideal that was just drawn, unless the calibration has changed.
        self._ideals = lru_cache(maxsize=8)(self._find_ideal)
        self._ideal_lock = threading.Lock()
        self._shown: dict[int, Shown] = {}
        #: By tab, while it runs.
        self._searches: dict[str, _Search] = {}

    def _find_ideal(self, asked: Asked, _: Calibration | None) -> tuple[str, Design]:
        return self._desk.ideal(asked.beam, asked.request(self._main.profile))

    def _ideal_of(self, asked: Asked) -> tuple[str, Design]:
        # The two requests for one position come together, and the second waits for the first's answer.
        with self._ideal_lock:
            return self._ideals(asked, self._desk.calibration)

    def _outdate(self, tab: str, serial: int) -> None:
        """Cancel the older of this request and the tab's search. Requests may arrive out of order."""
        if not (running := self._searches.get(tab)):
            return
        if running.serial > serial:
            raise Cancelled(_REPLACED)
        if running.serial < serial:
            running.outdate()

    def share_searched(self, tab: str) -> float | None:
        running = self._searches.get(tab)
        return running and running.share

    def ideal(self, tab: str, serial: int, asked: Asked) -> View:
        with self._lock:
            self._outdate(tab, serial)
        return ideal_view(self._desk, asked, *self._ideal_of(asked))

    def search(self, tab: str, serial: int, asked: Asked, advising: bool) -> View:
        mine = _Search(serial, self._main)
        with self._lock:
            self._outdate(tab, serial)
            self._searches[tab] = mine
        try:
            return self.keep(asked, mine.desk.search(*self._ideal_of(asked), advising))
        finally:
            with self._lock:
                if self._searches.get(tab) is mine:
                    del self._searches[tab]

    def keep(self, asked: Asked, beam: Beam, cut: Measurement | None = None) -> View:
        view = beam_view(self._desk, asked, beam, cut)
        with self._lock:
            view["id"] = number = next(self._numbers)
            self._shown[number] = Shown(asked, beam, cut, view)
            self._shown.pop(number - _MOST_KEPT, None)
        return view

    def shown(self, number: int) -> Shown:
        if not (found := self._shown.get(number)):
            raise InputError("This beam is no longer held. Change a control, or reload the page.")
        return found

    def download(self, number: int, name: str) -> bytes:
        """`name` is one of `DOWNLOADS`."""
        shown = self.shown(number)
        if name == "report.html":
            # matplotlib draws in one thread at a time.
            with self._report_lock:
                return self._desk.report(None, shown.beam, measurement=shown.cut).html().encode()
        with TemporaryDirectory() as folder:
            shown.beam.save(path := Path(folder, name))
            return path.read_bytes()

    def close(self) -> None:
        with self._lock:
            for running in self._searches.values():
                running.outdate()
        self._desk.cancel()
