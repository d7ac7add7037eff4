"""Every state of a stage from its major states: code 0, and one for each bit."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..flaws import Flaw
from .spectrum import Spectrum
from .states import StateSet, StateTable

# A bit that is this little smaller than the one below it may only be measured badly.
_SHRINKS = 0.8


def _majors(bits: int) -> list[int]:
    return [0, *(1 << bit for bit in range(bits))]


def are_major_states(codes: Iterable[int], bits: int) -> bool:
    """With or without the last code, which vendors often add."""
    last = 2**bits - 1
    return bits > 2 and {*codes, last} == {*_majors(bits), last}


def suggest_cascade(read: StateSet, bits: int) -> Iterator[Flaw]:
    if all(are_major_states(table, bits) for table in read.tables.values()):
        yield Flaw("missing", "these are only the major states. To use every code, add `cascade: true`.", doubt=True)


def cascaded(read: StateSet, bits: int, frequency_hz: float) -> StateSet:
    """Each bit is taken to act alone. A state that was measured is kept, and shows how true that is."""
    tables = {channel: _every_code(table, bits) for channel, table in read.tables.items()}
    flaws = [
        flaw for channel, table in read.tables.items() for flaw in _flaws(table, tables[channel], bits, frequency_hz)
    ]
    tables = {channel: table | read.tables[channel] for channel, table in tables.items()}
    return replace(read, tables=tables, flaws=[*read.flaws, *flaws])


def _every_code(table: StateTable, bits: int) -> StateTable:
    if lacking := [code for code in _majors(bits) if code not in table]:
        path = next(iter(table.values())).path
        raise InputError(
            f"{path}: cascading needs code 0 and one for each bit, and code {lacking[0]} is lacking. Add it."
        )
    reference = table[0]
    if not reference.values.all():
        raise InputError(
            f"{reference.path}: code 0 passes no signal, so nothing can be cascaded. Check that it holds S21."
        )
    gains, grid = [reference.values], reference.frequencies_hz
    for state in (table[code] for code in _majors(bits)[1:]):
        if grid is not None and state.frequencies_hz is not None and not np.array_equal(state.frequencies_hz, grid):
            raise InputError(f"{state.path}: its frequencies are not those of code 0. Measure one sweep for all.")
        change = state.values / reference.values
        gains += [gain * change for gain in gains]
    return {code: Spectrum(reference.path, grid, gain) for code, gain in enumerate(gains)}


def _flaws(measured: StateTable, made: StateTable, bits: int, frequency_hz: float) -> Iterator[Flaw]:
    if not all(state.covers(frequency_hz) for state in measured.values()):
        return
    gains = {code: complex(state.at(frequency_hz)) or 1e-15 for code, state in measured.items()}
    sizes = [abs(np.log(gains[code] / gains[0])) for code in _majors(bits)[1:]]
    if shrinking := [bit for bit in range(1, bits) if sizes[bit] < _SHRINKS * sizes[bit - 1]]:
        codes = f"code {1 << shrinking[0]} does less than code {1 << shrinking[0] - 1}"
        yield Flaw("order", f"{codes}, so they seem exchanged. Check their names or rows.")
    message = f"{len(made) - len(measured)} states are cascaded from the major ones, as if the bits did not interact."
    errors = {
        code: gain / (complex(made[code].at(frequency_hz)) or 1e-15) for code, gain in gains.items() if code & code - 1
    }
    if errors:
        code = max(errors, key=lambda code: abs(np.log(errors[code])))
        off = f"{20 * np.log10(abs(errors[code])):+.2f} dB and {np.angle(errors[code], deg=True):+.1f}°"
        message += f" Code {code} was also measured, and is {off} from that."
    yield Flaw("missing", message, doubt=True)
