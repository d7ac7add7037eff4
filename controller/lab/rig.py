"""The devices that a profile names, real or simulated, opened when first used and again after their link drops."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import TypeVar

from ...drivers import Board, Codes, Delivery, Port, open_board
from ...drivers.boards.dialect import DialectBoard
from ...drivers.functions import FunctionBoard, FunctionReceiver, Functions, FunctionTurntable
from ...drivers.links.link import LinkLost
from ...drivers.links.port import Log, Opener
from ...drivers.receivers.receiver import Receiver
from ...drivers.registry import board_factory, open_receiver
from ...drivers.turntables.opening import open_turntable
from ...drivers.turntables.turntable import ManualTurntable, Prompt, Turntable, ask_on_terminal
from ...profiles import HardwareError, InputError, Profile
from ...profiles.errors import quoted
from ...profiles.sections.protocols import PROTOCOLS
from ...profiles.sections.receiver import ReceiverSpec
from ...sim import Bench
from ...sim.boards.dialect import DialectSim
from ..monitor import OnReading, Reading
from ..planning.models import Models

T = TypeVar("T")

_SETTLE_S = 0.002


@dataclass(frozen=True)
class Update:
    codes: Codes
    #: Whether they were sent only to take a reading.
    is_test: bool
    number: int
    is_confirmed: bool


class Rig:
    def __init__(
        self,
        profile: Profile,
        dry_run: bool,
        log: Log | None,
        prompt: Prompt | None,
        on_reading: OnReading | None = None,
        functions: Functions | None = None,
    ) -> None:
        self.profile = profile
        self.models = Models(profile)
        #: All that went wrong and was got over, as sentences for the user. The drivers add to this very list.
        self.incidents: list[str] = []
        #: What is live, or None if that is not known.
        self.live: Update | None = None
        #: Whether `live` is being replaced. One test pattern after another does not count.
        self.is_sending = False
        self._updates = count(1)
        # Where the turntable is known to stand.
        self._turn_deg: float | None = None
        self._on_reading = on_reading
        self._log = log
        self._prompt = prompt or ask_on_terminal
        self._board: Board | None = None
        self._receiver: Receiver | None = None
        self._turntable: Turntable | None = None
        # Whether the last beam is in doubt. This outlasts any one Board.
        self._state_unknown = False
        # A dry run must reach no hardware, which a function may well do.
        self._functions = functions if functions and not dry_run else Functions()
        self.simulator: Bench | None = None
        if not self._functions.board:
            # An unknown protocol is bad input even where nothing is sent.
            board_factory(profile)
            self.simulator = Bench(profile) if dry_run or profile.board.driver == "sim" else None

    @property
    def is_only_simulated(self) -> bool:
        """Whether there is no real board at all, even outside a dry run."""
        return self.profile.board.driver == "sim" and not self._functions.board

    def open_board(self) -> Board:
        """To talk to it, prefer `program`, `identify` and `check_board`, which get over a link that died while idle."""
        if not self._board:
            self._board = self._new_board()
        elif not self._board.port.is_open:
            return self._replace_board(self._board)
        return self._board

    def _new_board(self) -> Board:
        # Opening the port restarts some boards.
        self.live = None
        bench, protocol = self.simulator, self.profile.board.protocol
        if send := self._functions.board:
            board = FunctionBoard(self.profile, send, self._log)
        elif bench and protocol not in PROTOCOLS and isinstance(bench.board, DialectSim):
            board = DialectBoard(self.profile, Port(bench.link(), self._log))
            board.cautions.append(f"Protocol {protocol} has no simulator, so the traffic shown is endfire's dialect.")
        else:
            board = open_board(self.profile, bench and bench.link(), self._log)
        if self._state_unknown:
            board.disown()
        return board

    def _replace_board(self, lost: Board) -> Board:
        """A new driver on a new link, since nothing that the old one knew of the board still holds."""
        board = self._new_board()
        try:
            identity = board.identify() if lost.identity else None
        except BaseException as error:
            board.port.close()
            self._state_unknown |= not isinstance(error, LinkLost)
            raise
        # It may have lost power with its link, and opening the port restarts some boards.
        self._board, self._state_unknown = board, True
        board.disown()
        if identity != lost.identity:
            raise board.fault(
                f"the link is back, but to {quoted(identity)} and not {quoted(lost.identity)}. Check the cables."
            )
        self.incidents.append(f"The board's link, {board.port.name}, dropped and was opened again.")
        return board

    def _with_board(self, work: Callable[[Board], T]) -> T:
        """If the link turns out to have dropped, try once more on a new one."""
        board = self.open_board()
        try:
            return work(board)
        except LinkLost as dropped:
            self._state_unknown |= dropped.state == "unknown"
            board.port.close()
            try:
                board = self.open_board()
            except LinkLost:
                raise dropped from dropped.__cause__
        return work(board)

    def identify(self) -> str | None:
        """Wait until the board is ready, and return its identity if it has one."""
        return self._with_board(lambda board: board.identify())

    def is_still_live(self) -> bool:
        """Ask the board for signs that it has lost its codes. If there are any, what is live becomes unknown."""
        try:
            is_sound = self._with_board(lambda board: board.seems_undisturbed())
        except HardwareError as error:
            self.incidents.append(str(error))
            is_sound = False
        if not is_sound:
            self.live, self._state_unknown = None, True
        return is_sound

    def check_board(self) -> tuple[str, int]:
        """What a test of the board's link found, and on which attempt."""
        return self._with_board(lambda board: board.check())

    def program(
        self,
        codes: Codes,
        only_changes: bool = False,
        *,
        is_test: bool = False,
        checkpoint: Callable[[], None] | None = None,
    ) -> Delivery:
        """`checkpoint` may raise to withhold the latch."""
        self.is_sending = not (is_test and self.live and self.live.is_test)
        try:
            return self._program(codes, only_changes, is_test, checkpoint)
        finally:
            self.is_sending = False

    def _program(
        self, codes: Codes, only_changes: bool, is_test: bool, checkpoint: Callable[[], None] | None
    ) -> Delivery:
        def update(board: Board) -> Delivery:
            board.checkpoint = checkpoint
            return board.program(codes, only_changes=only_changes)

        try:
            delivery = self._with_board(update)
        except (HardwareError, KeyboardInterrupt) as error:
            state = getattr(error, "state", None)
            self._state_unknown |= state == "unknown"
            if state != "previous":
                self.live = None
            if state or not self._board or not isinstance(error, HardwareError):
                raise
            raise self._with_state(error) from error
        # No later failure may call a test pattern the previous beam.
        self.live, self._state_unknown = Update(codes, is_test, next(self._updates), delivery.confirmed), is_test
        if is_test:
            self.open_board().disown()
        return delivery

    def _with_state(self, error: HardwareError) -> HardwareError:
        """The failure to get a dropped link back, saying what is live."""
        if self._state_unknown:
            return type(error)(f"{error} The state of the array is unknown: program or park it.", "unknown")
        return type(error)(f"{error} The previous beam is still live unless the board lost power.", "previous")

    def require_receiver(self) -> ReceiverSpec:
        if not self.profile.receiver:
            raise InputError(
                f"{self.profile.origin.where('receiver')}: this needs a receiver. Add a `receiver:` section."
            )
        return self.profile.receiver

    def open_receiver(self) -> Receiver:
        """Set up and ready. Calling it again costs nothing."""
        receiver = self._receiver_driver()
        receiver.prepare()
        return receiver

    def _receiver_driver(self) -> Receiver:
        # The one driver is kept through faults and `close`, since it knows which replies are still owed.
        if not self._receiver:
            spec, frequency_hz = self.require_receiver(), self.profile.array.frequency_hz
            log = self._tagged("receiver")
            if read := self._functions.receiver:
                self._receiver = FunctionReceiver(spec, frequency_hz, read, log)
            else:
                self._receiver = open_receiver(spec, frequency_hz, self._simulated("receiver"), log)
            self._receiver.incidents = self.incidents
        return self._receiver

    def open_turntable(self) -> Turntable:
        if not self._turntable:
            self._turntable = self._new_turntable()
            self._turntable.incidents = self.incidents
        return self._turntable

    def _new_turntable(self) -> Turntable:
        if not (spec := self.profile.turntable):
            raise InputError(
                f"{self.profile.origin.where('turntable')}: this needs a turntable. "
                "Add `turntable: {model: rotctld}`, or `{model: manual}` to turn it by hand."
            )
        if turn := self._functions.turntable:
            return FunctionTurntable(spec, turn, self._tagged("turntable"))
        is_unaddressed = spec.model != "manual" and not spec.model_fields_set & {"host", "port"}
        if is_unaddressed and self._functions.board and self.profile.board.driver == "sim":
            raise InputError(
                f"{self.profile.origin.where('turntable')}: with a function as the board, this is no longer "
                "simulated, and it has no address. Give its `port`, or a function."
            )
        if spec.model == "manual":
            turn = self.simulator.turn_by_hand if self.simulator else self._ask_to_turn
            return ManualTurntable(spec, turn)
        return open_turntable(spec, self._simulated("turntable"), self._tagged("turntable"))

    def turn(self, turn_deg: float) -> float:
        """From the table's zero. Returns the turn really reached."""
        self._turn_deg = None
        self._turn_deg = self.open_turntable().turn(turn_deg)
        return self._turn_deg

    def _simulated(self, device: str) -> Opener | None:
        return self.simulator and partial(self.simulator.link, device)

    def _ask_to_turn(self, azimuth_deg: float) -> None:
        self._prompt(f"Turn the table to {azimuth_deg:zg}°, step away, and press Enter.")

    def _tagged(self, device: str) -> Log | None:
        log = self._log
        return log and (lambda line: log(f"{device} {line}"))

    def face_probe(self) -> None:
        """Have every device ready, and the probe at `receiver.angle`, before the beam is touched."""
        self.open_receiver()
        self.identify()
        if self.profile.turntable:
            self.turn(0)

    def read(self) -> complex:
        """One fresh reading, after the settling time. Raises BadReading if every try gave only a glitch."""
        settle_s = self.require_receiver().settle_s
        if settle_s is None:
            settle_s = _SETTLE_S
            if self._board and not self._board.confirmation:
                # Nothing says when such a board has had its lines, so allow 32 bytes a channel and then some.
                settle_s = 0.03 + 320 * self.profile.array.elements / self.profile.board.baud
        value = self._receiver_driver().reading(settle_s)
        if self._on_reading:
            turn_deg = self._turn_deg if self.profile.turntable else 0
            theta_deg = None if turn_deg is None else self.require_receiver().angle_deg + turn_deg
            self._on_reading(Reading(value, self.live and self.live.codes, theta_deg))
        return value

    def read_at(self, codes: Codes) -> complex:
        self.program(codes, only_changes=self._board is not None and self._board.notices_restart, is_test=True)
        return self.read()

    def take_incidents(self) -> list[str]:
        """Each once, with how often it happened."""
        counts = Counter(self.incidents)
        self.incidents.clear()
        return [text if times == 1 else f"{text} ({times} times)" for text, times in counts.items()]

    def close(self) -> None:
        """Close what is open. Using a device afterwards opens it again."""
        board, table, self._board, self._turntable = self._board, self._turntable, None, None
        with ExitStack() as closing:
            if board:
                closing.callback(board.port.close)
            if table:
                closing.callback(table.close)
            if self._receiver:
                self._receiver.close()
