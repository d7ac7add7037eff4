"""Chips as data: the table of known parts, and the notation for a serial word."""

import re
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from .. import yamltext
from ..errors import quoted, suggest
from .dac import DACS
from .fields import Invalid

MAX_WORD_BITS = 64
#: Parts whose datasheet shows that one cannot pass its bits on to the next.
WITHOUT_SERIAL_OUTPUT = ("PE4302",)


class Bit(NamedTuple):
    """One bit of a word: of the code ("D"), of the address ("A"), or a constant ("0" and `inverted` for 1)."""

    source: str
    position: int
    inverted: bool


class Word(tuple[Bit, ...]):
    """A word's bits, in the order sent."""

    #: As it was written, for the simulator to read in its own way.
    text = ""


def parse_word(value: object) -> Word:
    """`~D5-D0 0 A0-A2`: bits in the order sent, with ranges, inversions and constants."""
    bits: list[Bit] = []
    text = " ".join(map(str, value)) if isinstance(value, list) else str(value)
    for token in text.upper().split():
        if re.fullmatch("[01]+", token):
            bits += [Bit("0", 0, digit == "1") for digit in token]
        elif match := re.fullmatch(r"(~?)([DA])([0-9]{1,2})(?:(?:-|\.\.)\2?([0-9]{1,2}))?", token):
            first, last = int(match[3]), int(match[4] or match[3])
            step = 1 if last >= first else -1
            bits += [Bit(match[2], n, bool(match[1])) for n in range(first, last + step, step)]
        else:
            raise ValueError(f"{quoted(token)} is not a bit. Write bits in the order sent, like ~D5-D0 0 A0-A2.")
        if len(bits) > MAX_WORD_BITS:
            raise ValueError(f"the word is longer than {MAX_WORD_BITS} bits. Check it against the datasheet.")
    word = Word(bits)
    word.text = text
    return word


@cache
def known_parts() -> dict[str, dict[str, dict[str, Any]]]:
    text = (files(__package__ or "") / "parts.yaml").read_text(encoding="utf-8")
    return yamltext.parse(text, "parts.yaml")[0]


def with_part(stage: str, keys: dict[str, Any]) -> dict[str, Any]:
    """A stage's keys, with those that its `part:` supplies."""
    if "part" not in keys:
        return keys
    parts = known_parts()[stage]
    plain = re.sub(r"[\W_]", "", str(keys["part"])).upper()
    name = next((name for name in parts if name.replace("-", "") == plain), None)
    if plain in DACS:
        raise Invalid("part", f"the {plain} is a DAC. Write `dac: {{part: {plain}, range: [0 V, 5 V]}}` in its place.")
    if not name:
        raise Invalid(
            "part",
            f"{quoted(keys['part'])} is not a known {stage.replace('_', ' ')}. {suggest(plain, parts)} "
            "For another chip, leave out `part` and give `bits` and `word`.",
        )
    supplied = dict(parts[name])
    parallel = supplied.pop("parallel", None)
    if parallel and yamltext.fold(keys.get("wiring", supplied.get("wiring"))) == "shift_register":
        supplied["word"] = parallel
    return supplied | keys | {"part": name}
