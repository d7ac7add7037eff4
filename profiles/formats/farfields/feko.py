"""FEKO far fields (.ffe)."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import quoted
from ...flaws import Flaw
from .export import Export, FarField, Unusable
from .text import Text, complex_pairs, from_db, line_numbers

SIGNATURE = re.compile(r"^[ \t]*##\s*File Type:\s*Far ?field", re.IGNORECASE | re.MULTILINE)
_FIELDS = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_EXPORT = "Request far fields in spherical coordinates, and export a .ffe file for each port."


@dataclass
class _Block:
    start: int
    #: The line and the text of each `#Key: value`.
    keys: dict[str, tuple[int, str]] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)

    def word(self, key: str) -> str:
        return self.keys.get(key, (0, ""))[1]

    def number(self, text: Text, key: str) -> float:
        if key not in self.keys:
            raise text.error(self.start, f"this block does not state its {key}. Export the file again.")
        return text.number(*self.keys[key])


def read(path: Path) -> Export:
    text = Text(path)
    if not (blocks := _blocks(text)):
        return Export([])
    # A file may hold several requests, such as a sphere and its cuts.
    largest = max(blocks, key=lambda block: len(block.rows))
    request, flaws = largest.word("request name"), ()
    chosen = [block for block in blocks if block.word("request name") == request]
    fields = [_far_field(text, block) for block in chosen]
    if len({block.word("configuration name") for block in blocks}) > 1:
        raise Unusable(f"{path}: this file holds several configurations. {_EXPORT}")
    if len(chosen) < len(blocks):
        flaws = (Flaw("missing", f"only the largest request, {quoted(request)}, is read.", doubt=True),)
    if not set(_FIELDS) <= set(largest.headings):
        return Export([each for each, _ in fields], has_phase=False, objection=f"it has no phase. {_EXPORT}")

    index, origin = largest.keys.get("origin", (0, "0 0 0"))
    origin_m = tuple(text.numbers(index, 3, re.findall(r"[^\s(),]+", origin)))
    if is_gain := all(scale for _, scale in fields):
        fields = [(each.scaled(scale or 1), None) for each, scale in fields]
    return Export([each for each, _ in fields], is_gain=is_gain, is_volts=not is_gain, origin_m=origin_m, flaws=flaws)


def _blocks(text: Text) -> list[_Block]:
    blocks: list[_Block] = []
    for index in text.filled("**", "##"):
        line = text.lines[index].lstrip()
        if not line.startswith("#"):
            if blocks:
                blocks[-1].rows.append(index)
            continue
        if not blocks or blocks[-1].rows:
            blocks.append(_Block(index))
        key, colon, value = line[1:].partition(":")
        if colon:
            blocks[-1].keys[key.strip().lower()] = index, value.strip()
        elif not blocks[-1].headings:
            blocks[-1].headings = re.findall(r'"([^"]*)"', line.lower())
    return blocks


def _far_field(text: Text, block: _Block) -> tuple[FarField, float | None]:
    """With the factor that makes it a realized gain, if the block gives one."""
    if block.word("coordinate system").lower() not in ("", "spherical"):
        raise Unusable(f"{text.path}:{block.start + 1}: these coordinates are not spherical. {_EXPORT}")
    stated = block.number(text, "no. of theta samples") * block.number(text, "no. of phi samples")
    text.check_count(block.start, len(block.rows), stated, "rows")
    columns = dict(zip(block.headings, text.table(block.rows, len(block.headings)).T, strict=True))
    total = next((name for name in columns if name.endswith("(total)")), "")
    has_fields = set(_FIELDS) <= set(columns)
    if not ({"theta", "phi"} <= set(columns) and (has_fields or total)) or total.startswith("rcs"):
        raise Unusable(f"{text.path}:{block.start + 1}: these columns are not an antenna's far field. {_EXPORT}")
    if has_fields:
        fields = complex_pairs(np.column_stack([columns[name] for name in _FIELDS]))
    else:
        fields = np.outer(from_db(columns[total]), [1, 0])
    hertz = block.number(text, "frequency")
    far_field = FarField(hertz, columns["theta"], columns["phi"], fields, line_numbers(block.rows))
    excess_db = far_field.excess_over(columns[total], text.path) if total else 0
    is_realized = re.search("reali[sz]ed", total + block.word("result type").lower())
    return far_field, float(from_db(np.array(excess_db))) if total and is_realized else None
