"""A caller's plain functions as the board, the receiver and the turntable."""

import cmath
import inspect
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..profiles import EndfireError, HardwareError, InputError, Profile
from ..profiles.errors import quoted
from ..profiles.sections.receiver import ReceiverSpec
from ..profiles.sections.turntable import TurntableSpec
from .boards.board import Board
from .codes import Codes
from .links.link import Link
from .links.port import Log, Port
from .receivers.receiver import Receiver
from .turntables.turntable import ManualTurntable

# A level above this is no reading, and would overflow as a field.
_MOST_DBM = 300


@dataclass(frozen=True)
class Functions:
    board: Callable[[Codes], object] | None = None
    receiver: Callable[[], Any] | None = None
    turntable: Callable[[float], object] | None = None

    def __post_init__(self) -> None:
        for device in fields(self):
            if (given := getattr(self, device.name)) is not None and not callable(given):
                raise InputError(f"{device.name}={quoted(given)} is not a function. An address goes in the profile.")


class _NoLink(Link):
    """Gives a driver a name and a clock."""

    def __init__(self, name: str) -> None:
        self.name = name

    def write(self, data: bytes) -> None:
        raise HardwareError(f"{self.name}: takes no bytes.")

    def read(self, timeout_s: float) -> bytes:
        return b""

    def close(self) -> None:
        pass


@contextmanager
def _failing_as_hardware(name: str) -> Iterator[None]:
    """So that a failure parks the array and keeps the readings, as any device's does."""
    try:
        yield
    except Exception as error:
        if isinstance(error, EndfireError) and not isinstance(error, HardwareError):
            raise
        raise HardwareError(f"{name}: it raised {type(error).__name__}: {error}.") from error


def _require_success(name: str, result: object) -> None:
    if inspect.isawaitable(result) or inspect.isgenerator(result):
        raise HardwareError(f"{name}: it returned before doing its work. Give a plain function, not an async one.")
    if isinstance(result, bool | np.bool_) and not result:
        raise HardwareError(f"{name}: it returned False. Check the device.")


class FunctionBoard(Board):
    confirmation = "the function returned"

    def __init__(self, profile: Profile, send: Callable[[Codes], object], log: Log | None) -> None:
        super().__init__(profile, Port(_NoLink("the board's function")))
        self._send, self._log = send, log

    def connect(self) -> None:
        pass

    def probe(self) -> str:
        return "it is a function, which cannot be tested without changing the beam"

    def to_send(self, changed: list[int]) -> list[int]:
        return list(range(self.profile.array.elements)) if changed else changed

    def update(self, codes: Codes, elements: list[int]) -> None:
        if not elements:
            return
        if self._log:
            self._log(f"> phase {list(codes.phase)}, atten {list(codes.atten)}")
        self.disturb()
        with _failing_as_hardware(self.port.name):
            result = self._send(codes)
        _require_success(self.port.name, result)


class FunctionReceiver(Receiver):
    def __init__(self, spec: ReceiverSpec, frequency_hz: float, read: Callable[[], Any], log: Log | None) -> None:
        super().__init__(spec, frequency_hz, Port.of(lambda: _NoLink("the receiver's function"), None))
        self._read, self._log = read, log
        self._said_it_is_real = False

    def start(self) -> None:
        pass

    def restore(self) -> None:
        pass

    def read(self) -> complex:
        with _failing_as_hardware(self.port.name):
            result = self._read()
        if self._log:
            self._log(f"< {result!r}")
        # NumPy's scalars, and its arrays of one, as Python's.
        value: Any = result.item() if getattr(result, "size", 0) == 1 else result
        if isinstance(value, bool) or not isinstance(value, int | float | complex):
            raise self.fault(f"it returned {quoted(result)}. Return one complex number.")
        is_level = self.spec.reading == "dbm" and not isinstance(value, complex)
        if not cmath.isfinite(value) or (is_level and value.real > _MOST_DBM):
            raise self.bad(f"it returned {value}. Check the signal level.")
        if self.spec.reading == "dbm":
            return complex(10 ** (value / 20) if is_level else abs(value))
        if value and not isinstance(value, complex) and not self._said_it_is_real:
            self._said_it_is_real = True
            self.note("The receiver's function returns a real number. If that is a power, set `reading: dbm`.")
        return complex(value)


class FunctionTurntable(ManualTurntable):
    def __init__(self, spec: TurntableSpec, turn: Callable[[float], object], log: Log | None) -> None:
        def turn_and_settle(azimuth_deg: float) -> None:
            if log:
                log(f"> {azimuth_deg:zg}")
            with _failing_as_hardware("the turntable's function"):
                result = turn(azimuth_deg)
            _require_success("the turntable's function", result)
            time.sleep(spec.settle_s)

        super().__init__(spec, turn_and_settle)

    def probe(self) -> str:
        return "it is a function, which cannot be tested without turning"
