"""The board contract: validate everything, stage every channel, latch once, confirm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from ...profiles import EndfireError, HardwareError, Profile
from ...profiles.errors import quoted
from ..codes import Codes
from ..links.port import Port
from .overheard import Overheard

T = TypeVar("T")

ATTEMPTS = 5
_STATES = {
    "previous": "Nothing was latched; the previous beam is still live unless the board lost power.",
    "unknown": "The state of the array is unknown: program or park it before use.",
}


@dataclass(frozen=True)
class Delivery:
    """How an update went. `confirmation` says in words what vouches for it, and `cautions` are the board's."""

    confirmed: bool
    confirmation: str
    channels_sent: int
    attempts: int
    cautions: tuple[str, ...] = ()


class Retry(Exception):
    """This attempt went wrong in a way that starting again may cure. The message says how."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during an update. `state` is as for HardwareError."""

    def __init__(self, message: str, state: str) -> None:
        super().__init__(message)
        self.state = state


class Board(ABC):
    """A feed board. A subclass speaks one protocol; this class validates, retries and reports."""

    #: What vouches for an update, or None if nothing does.
    confirmation: str | None = None
    #: Whether `connect` can tell that the board has restarted.
    notices_restart: ClassVar[bool] = False

    def __init__(self, profile: Profile, port: Port) -> None:
        self.profile = profile
        self.spec = profile.board
        self.port = port
        self.identity: str | None = None
        #: What a user should know about every update, and what was overheard during the last.
        self.cautions: list[str] = []
        #: Raises if the update under way is no longer wanted. See `heed_cancel`.
        self.checkpoint: Callable[[], None] | None = None
        self._overheard = Overheard()
        self._passing_cautions: list[str] = []
        self._reported = False
        self._live: Codes | None = None
        self._disturbed = False

    @abstractmethod
    def connect(self) -> None:
        """Prove that the right board is ready, without changing its beam. Runs before every attempt."""

    @abstractmethod
    def update(self, codes: Codes, elements: list[int]) -> None:
        """Stage these elements, latch and confirm. Call `disturb` before anything can go live."""

    def to_send(self, changed: list[int]) -> list[int]:
        """The elements that an update of these takes."""
        return changed

    def probe(self) -> str:
        """Test the link without changing the beam, and say what was found."""
        self.connect()
        return f"{self.identity or 'the board'} answers"

    def check(self) -> tuple[str, int]:
        """What `probe` found, and on which attempt."""
        result = self._retrying(self.probe)
        self._report()
        return result

    def identify(self) -> str | None:
        """Wait until the board is ready, and return its identity if it has one."""
        self._retrying(self.connect)
        return self.identity

    def seems_undisturbed(self) -> bool:
        """Whether it still answers with no sign of a restart since its last update. The beam is not changed."""
        self.identify()
        return not self._disturbed

    def heed_cancel(self) -> None:
        """Call it wherever an update can still be given up with the previous beam live."""
        if self.checkpoint:
            self.checkpoint()

    def disturb(self) -> None:
        """Note that the previous beam may no longer be live. An update is finished from here on, wanted or not."""
        self._disturbed, self.checkpoint = True, None
        self._live = None

    def disown(self) -> None:
        """Note that what is live is a test pattern, so that no failure calls it the previous beam."""
        self._disturbed = True
        # Nobody reads a test pattern's cautions, so they stay for the next update's.
        self._reported = False

    def program(self, codes: Codes, *, only_changes: bool = False) -> Delivery:
        """Make the codes live, or raise HardwareError saying what is live instead."""
        codes = codes.validated(self.profile)
        try:
            sent, attempts = self._retrying(lambda: self._attempt(codes, only_changes))
        except (HardwareError, KeyboardInterrupt) as error:
            self._live = None
            self._report()
            state = "unknown" if self._disturbed else "previous"
            if isinstance(error, KeyboardInterrupt):
                message = self._with_overheard(f"{self.port.name}: interrupted.")
                raise Interrupted(f"{message} {_STATES[state]}", state) from None
            raise type(error)(f"{error} {_STATES[state]}", state) from error
        except EndfireError as cancelled:
            # What was staged is not what is live, so the next update must be a whole one.
            self._live = None
            cancelled.add_note("Nothing was latched.")
            raise
        finally:
            self.checkpoint = None
        self._report()
        confirmed = self.confirmation is not None
        return Delivery(confirmed, self.confirmation or "unconfirmed", sent, attempts, tuple(self.cautions))

    def _report(self) -> None:
        """Put what was overheard among the cautions, in place of what the last update put there."""
        lasting = [caution for caution in self.cautions if caution not in self._passing_cautions]
        self._passing_cautions, self._reported = self._overheard.sentences(), True
        self.cautions[:] = lasting + self._passing_cautions

    def _with_overheard(self, message: str) -> str:
        return " ".join([message, *self._overheard.sentences(besides=message)])

    def _attempt(self, codes: Codes, only_changes: bool) -> int:
        self.connect()
        live = self._live if only_changes else None
        elements = [
            n
            for n, setting in enumerate(zip(codes.phase, codes.atten, strict=True))
            if not live or (live.phase[n], live.atten[n]) != setting
        ]
        elements = self.to_send(elements)
        self.heed_cancel()
        self.update(codes, elements)
        self._live, self._disturbed = codes, False
        return len(elements)

    def _retrying(self, work: Callable[[], T]) -> tuple[T, int]:
        if self._reported:
            self._overheard, self._reported = Overheard(), False
        trouble = ""
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return work(), attempt
            except Retry as retry:
                self._live, trouble = None, str(retry)
            except HardwareError as error:
                error.args = (self._with_overheard(str(error)),)
                raise
        raise self.fault(self._with_overheard(trouble))

    def fault(self, message: str) -> HardwareError:
        return HardwareError(f"{self.port.name}: {message}")

    def startup_deadline(self) -> float:
        """Opening the port restarts an Arduino, which is then deaf for about two seconds."""
        return self.port.deadline(self.spec.startup_s + self.spec.timeout_s)

    def poll_deadline(self) -> float:
        return self.port.deadline(min(self.spec.timeout_s, 0.5))

    def is_expected(self, identity: str) -> bool:
        return (self.spec.identity or "").casefold() in identity.casefold()

    def not_found(self, heard: str, expected: str) -> HardwareError:
        """The error for a board that stayed silent, or answered as something else."""
        if heard:
            wanted = quoted(self.spec.identity) if self.spec.identity else expected
            return self.fault(
                f"wrong identity: the device says {quoted(heard)}, not {wanted}. "
                "Check the port, the baud rate and board.protocol."
            )
        return self.fault(
            f"no answer in {self.spec.startup_s + self.spec.timeout_s:g} s. "
            "Check the power, the cable, the baud rate and board.protocol."
        )
