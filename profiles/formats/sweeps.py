"""What MDIF, CITI and analysers' CSV have in common: named traces against frequency, at some setting."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, quoted
from .spectrum import Array, Spectrum
from .touchstone_text import Contents, in_50_ohms, numbers_in

MAX_SWEEPS_BYTES = 128 * 2**20
_ENTRY = re.compile(r"([SYZ])(?:\[([0-9]{1,3}),([0-9]{1,3})\]|([0-9]{1,3})_([0-9]{1,3})|([0-9])([0-9]))")
_MOST_GAIN = 1e5
WITH_PHASE = "Export real and imaginary parts, or dB and degrees."


@dataclass(frozen=True, eq=False)
class Sweep:
    """`traces` are complex, by names such as S[2,1]. `variables` say which setting this is."""

    path: str
    line: int
    variables: dict[str, str]
    frequencies_hz: Array
    traces: dict[str, Array]
    has_phase: bool = True

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    def entries(self, parameter: str = "S") -> dict[tuple[int, int], Array]:
        """By row and column, from 0."""
        named = ((re.fullmatch(rf"{parameter}\[([1-9][0-9]*),([1-9][0-9]*)\]", name), name) for name in self.traces)
        return {(int(match[1]) - 1, int(match[2]) - 1): self.traces[name] for match, name in named if match}

    def ports(self, parameter: str = "S") -> int:
        return max((max(entry) + 1 for entry in self.entries(parameter)), default=0)

    def matrices(self, parameter: str = "S") -> Spectrum:
        """What was not measured is zero, as it is in a Touchstone file."""
        ports, entries = self.ports(parameter), self.entries(parameter)
        if not entries:
            listed = ", ".join(map(quoted, list(self.traces)[:4]))
            raise InputError(f"{self.place}: there is no S-parameter, only {listed}. Export S21, or all of them.")
        # One trace between ports 1 and 4 of an analyser is a two-port.
        used = sorted({port for entry in entries for port in entry})
        order = used if len(used) == 2 else range(ports)
        if len(order) ** 2 > 16 * len(entries):
            raise InputError(f"{self.place}: most S-parameters of {ports} ports are lacking. Export all of them.")
        values = np.zeros((len(self.frequencies_hz), len(order), len(order)), complex)
        for (row, column), trace in entries.items():
            values[:, order.index(row), order.index(column)] = trace
        return Spectrum(self.path, self.frequencies_hz, values)


def trace_name(text: str) -> str:
    """S21, s2_1 and S[2,1] are one name."""
    name = text.upper().replace(" ", "")
    if not (match := _ENTRY.fullmatch(name)):
        return name
    row, column = (int(each) for each in match.groups()[1:] if each)
    return f"{match[1]}[{row},{column}]"


def row_of_numbers(path: str, line: int, text: str) -> list[float]:
    values = numbers_in(text)
    if not values or not math.isfinite(sum(values)):
        raise InputError(f"{path}:{line}: {quoted(text)} is not a row of numbers. Correct it, or export it again.")
    return values


def require_rising(path: str, frequencies: Array, lines: list[int]) -> None:
    if (falls := np.flatnonzero(np.diff(frequencies) <= 0) + 1).size:
        message = f"frequency {frequencies[falls[0]]:g} does not rise. Sort the sweep, and keep one row for each."
        raise InputError(f"{path}:{lines[falls[0]]}: {message}")


def as_s_parameters(sweep: Sweep, options: Contents) -> Sweep:
    """In 50 Ω, from whichever of S, Z and Y it has. Traces named PortZ come before the options' impedance."""
    parameter = next((each for each in "SZY" if sweep.entries(each)), None)
    if not parameter:
        return sweep
    if any(np.abs(trace).max() > _MOST_GAIN for trace in sweep.entries().values()):
        raise InputError(f"{sweep.place}: no part has a gain of over 100 dB. Check the columns and the rows' order.")
    ports, ohms = sweep.ports(parameter), np.full(len(sweep.frequencies_hz), (options.reference or [50])[0], complex)
    reference = np.transpose([sweep.traces.get(f"PORTZ[{port + 1}]", ohms) for port in range(ports)])
    if parameter == "S" and np.allclose(reference, 50):
        return sweep
    if len(sweep.entries(parameter)) < ports**2 or not sweep.has_phase or not (np.real(reference) > 0).all():
        raise InputError(f"{sweep.place}: the data cannot be put in 50 Ω. Export S-parameters in 50 Ω.")
    options = replace(options, path=sweep.place, parameter=parameter.lower(), waves="power")
    s = in_50_ohms(options, sweep.matrices(parameter).values, reference)
    return replace(sweep, traces={f"S[{m + 1},{n + 1}]": s[:, m, n] for m, n in np.ndindex(ports, ports)})


def in_ohms(path: str) -> Contents:
    """The options of a file that states none, where Z and Y are ohms and siemens as in Touchstone 2."""
    return Contents(path, None, unit=1, form="ri", keywords={"version": "2"})
