"""CST far-field source files (.ffs). Labels vary between writers, so values are known by their order."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...flaws import Flaw
from .export import Export, FarField, Unusable, gain_per_volt
from .text import Text, complex_pairs, line_numbers

SIGNATURE = re.compile(r"^[ \t]*//\s*CST Far-?field Source", re.IGNORECASE | re.MULTILINE)
# Version, data type, number of frequencies, position, z axis and x axis. Then, for each frequency, the radiated,
# accepted and stimulated power, and the frequency.
_HEAD_LINES, _LINES_PER_FREQUENCY = 6, 4
_EXPORT = "Export it again with Farfield Plot > Export > Source, as version 3."


def read(path: Path) -> Export:
    text = Text(path)
    start = next((index for index, line in enumerate(text.lines) if SIGNATURE.match(line)), 0)
    filled = [index for index in text.filled("//") if index > start]
    if len(filled) <= _HEAD_LINES:
        raise text.error(len(text.lines) - 1, f"the file is cut off in its heading. {_EXPORT}")
    version, kind, counted, *vectors = filled[:_HEAD_LINES]
    if text.numbers(version, 1)[0] < 3 or text.lines[kind].strip().lower() != "farfield":
        raise Unusable(f"{path}:{version + 1}: only data of the type Farfield, from version 3, is read. {_EXPORT}")
    position, z_axis, x_axis = (text.numbers(index, 3) for index in vectors)
    (count,) = text.numbers(counted, 1)
    # Each block begins with its two counts.
    starts = [n for n in range(_HEAD_LINES, len(filled)) if len(text.lines[filled[n]].split(None, 2)) == 2]
    text.check_count(counted, len(starts), max(count, 1), "frequencies")
    listed = filled[_HEAD_LINES : starts[0]]
    text.check_count(counted, len(listed), _LINES_PER_FREQUENCY * count, "powers and frequencies")
    *_, stimulated_w, frequencies_hz = text.table(listed, 1).reshape(-1, _LINES_PER_FREQUENCY).T

    # Other programs write −1 for a power that they do not know.
    is_gain, blocks = bool((stimulated_w > 0).all()), []
    for (first, end), watts, hertz in zip(pairwise([*starts, None]), stimulated_w, frequencies_hz, strict=True):
        sizes, *rows = filled[first:end]
        text.check_count(sizes, len(rows), float(np.prod(text.numbers(sizes, 2))), "rows")
        values = text.table(rows, 6)
        # φ comes first.
        block = FarField(float(hertz), values[:, 1], values[:, 0], complex_pairs(values[:, 2:]), line_numbers(rows))
        blocks.append(block.scaled(gain_per_volt(watts)) if is_gain else block)
    flaws = ()
    if not np.allclose([z_axis, x_axis], [[0, 0, 1], [1, 0, 0]], atol=1e-4):
        message = "zAxis and xAxis are not the model's. `axis` and `plane` are taken in the file's own θ and φ."
        flaws = (Flaw("convention", message, doubt=True),)
    return Export(blocks, is_gain=is_gain, is_volts=not is_gain, origin_m=tuple(position), flaws=flaws)
