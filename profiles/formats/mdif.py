"""MDIF: a block of data for each setting of its variables. scikit-rf's reader names no line, so this is our own."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, quoted
from ..files import PathLike, read_text
from .spectrum import Array
from .sweeps import MAX_SWEEPS_BYTES, Sweep, as_s_parameters, in_ohms, require_rising, row_of_numbers, trace_name
from .touchstone_text import Contents, as_complex, read_options

_VARIABLE = re.compile(r"var\s+([^\s=(]+)\s*(?:\(\w*\))?\s*=\s*(.+)", re.IGNORECASE)
_TYPED = re.compile(r"(.+)\((\w+)\)")
_COMPLEX_TYPES = ("complex", "3")


@dataclass
class _Block:
    name: str
    line: int
    variables: dict[str, str]
    options: Contents
    headings: list[str] = field(default_factory=list)
    rows: list[tuple[int, list[float]]] = field(default_factory=list)


def is_mdif(start: str) -> bool:
    begins = re.search(r"(?im)^[ \t]*begin[ \t]+\S", start) and re.search(r"(?m)^[ \t]*%", start)
    return bool(begins or re.search(r"(?im)^[ \t]*(var[ \t]+[^\s=]+[ \t]*=[^;\n]*$|begin[ \t]+acdata)", start))


def read_mdif(path: PathLike) -> list[Sweep]:
    sweeps: list[Sweep] = []
    variables: dict[str, str] = {}
    block, unfinished, number = None, False, 0
    for number, line in enumerate(read_text(path, MAX_SWEEPS_BYTES).split("\n"), 1):
        words = (text := line.partition("!")[0].strip()).lower().split()
        if not words or words[0] == "rem":
            continue
        if block and words[0] == "end":
            # Noise parameters have a block of their own.
            sweeps += [] if block.name == "ndata" else [_sweep(block)]
            block, unfinished = None, False
        elif block:
            _add_line(block, number, text)
        elif variable := _VARIABLE.fullmatch(text):
            variables[variable[1]], unfinished = variable[2].strip('" '), True
        elif words[0] == "begin":
            block, unfinished = _Block("".join(words[1:]), number, dict(variables), in_ohms(str(path))), True
        elif not text.startswith("#"):
            raise InputError(
                f"{path}:{number}: {quoted(text)} is outside BEGIN and END. Correct it, or start it with !."
            )
    if unfinished or not sweeps:
        raise InputError(f"{path}:{number}: the file is cut off before the END of a block. Export it again.")
    return sweeps


def _add_line(block: _Block, number: int, text: str) -> None:
    path = block.options.path
    if text[0] in "#%" and block.rows:
        raise InputError(
            f"{path}:{number}: this heading is below the data. Move it up, or add the END that is lacking."
        )
    if text[0] == "#":
        block.options = Contents(path, None)
        # The options may be written # AC( GHz S MA R 50 FC 1 0 ).
        read_options(block.options, number, re.sub(r"(?i)\bac\b|[()]|\bfc\b.*", " ", text[1:]))
    elif text[0] == "%":
        block.headings += text[1:].split()
    else:
        block.rows.append((number, row_of_numbers(path, number, text)))


def _columns(block: _Block) -> tuple[dict[str, int], int]:
    """Where each complex trace starts in a record, and the record's width."""
    columns: dict[str, int] = {}
    headings, width = iter(block.headings[1:]), 1
    for heading in headings:
        typed, paired = _TYPED.fullmatch(heading), re.fullmatch(r"(?i)n([0-9_]+)x", heading)
        if typed and typed[2].lower() not in _COMPLEX_TYPES:
            width += 1
            continue
        if paired and next(headings, "").lower() != f"n{paired[1]}y":
            paired = None
        name = trace_name(typed[1] if typed else block.options.parameter + paired[1] if paired else "")
        if not name or name in columns:
            message = f"column {quoted(heading)} is repeated or not understood. Write them like % F n21x n21y."
            raise block.options.error(block.line, message)
        if paired and block.options.options is None:
            raise block.options.error(
                block.line, "there is no option line. Add one such as # GHz S MA R 50 below this."
            )
        columns[name], width = width, width + 2
    return columns, width


def _records(block: _Block, width: int) -> Array:
    """A row for each frequency, which in the file may run over several lines."""
    records: list[list[float]] = []
    lines: list[int] = []
    for number, values in block.rows:
        if not records or len(records[-1]) == width:
            records.append([])
            lines.append(number)
        records[-1] += values
        if len(records[-1]) > width:
            break
    if len(records[-1]) != width:
        message = f"this frequency does not have the {width} numbers that the % line names. Export it again."
        raise block.options.error(lines[-1], message)
    table = np.array(records)
    require_rising(block.options.path, table[:, 0], lines)
    return table


def _sweep(block: _Block) -> Sweep:
    options = block.options
    if not (block.rows and block.headings and re.match(r"(?i)f(req\w*)?\b", block.headings[0])):
        raise options.error(block.line, "this block needs a % line that starts with the frequency, and rows. Add them.")
    columns, width = _columns(block)
    records, place = _records(block, width), f"{options.path}:{block.line}"
    traces = {name: as_complex(options.form, records[:, n], records[:, n + 1], place) for name, n in columns.items()}
    return as_s_parameters(
        Sweep(options.path, block.line, block.variables, records[:, 0] * options.unit, traces), options
    )
