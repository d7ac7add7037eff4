"""The printed output of NEC-2, as nec2c and 4nec2 write it."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...flaws import Flaw
from .export import Export, FarField, Loading, Unusable, gain_per_volt
from .text import Text, from_db, line_numbers

SIGNATURE = re.compile(r"(?<!MINI-)NUMERICAL ELECTROMAGNETICS CODE", re.IGNORECASE)
# Fortran's columns may run into each other at a minus sign.
_CELL = re.compile(r"-?(?:[Ee]-|[^\s-])+")
_CARD = re.compile(r"DATA CARD NO[.:]\s*[0-9]+\s+([A-Z]{2})\s(.*)", re.IGNORECASE)
_FREQUENCY = re.compile(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ", re.IGNORECASE)
_RANGE = re.compile(r"EXP\(-JKR\)/R\s*[:=]\s*(\S+)\s+AT PHASE:?\s*(\S+)")
_GROUND = re.compile(r"\s*(PERFECT|FINITE) GROUND")
_SENSES = ("LINEAR", "RIGHT", "LEFT")
_CARD_CELLS, _ROW_CELLS, _MOST_HEADING_LINES = 10, 11, 12
# NEC reads a source of zero as one volt, so idle ports are often given a tiny one.
_IDLE = 1e-5
_USUAL_OHM = 50
_SERIES_LOADS, _PARALLEL_LOAD, _VOLTAGE_SOURCES, _NO_LOADS = (0, 4), 1, (0, 5), -1
_RUN = "Put 50 Ω on every feed segment with LD 4, and drive one port in each run."


class _Place(NamedTuple):
    tag: float
    segment: float

    def __str__(self) -> str:
        return f"segment {self.segment:g}" + f" of tag {self.tag:g}" * (self.tag != 0)


class _Deck:
    """The sources and loads in force, from the cards that the output echoes."""

    def __init__(self) -> None:
        self.sources: dict[_Place, complex] = {}
        self.loads: list[list[float]] = []
        self.last = ""
        self.has_networks = False

    def take(self, name: str, values: list[float]) -> None:
        kind, tag, segment, _, real, imaginary = values[:6]
        # A new run of cards of one kind replaces the one before.
        if name == "EX":
            self.sources = self.sources if self.last == name else {}
            if kind in _VOLTAGE_SOURCES:
                self.sources[_Place(tag, segment)] = complex(real, imaginary) or 1
        if name == "LD":
            self.loads = [*self.loads, values] if self.last == name and kind != _NO_LOADS else [values]
        self.has_networks |= name in ("NT", "TL")
        self.last = name

    @property
    def driven(self) -> list[_Place]:
        strongest = max(map(abs, self.sources.values()), default=0)
        return [place for place, volts in self.sources.items() if abs(volts) > _IDLE * strongest]

    def resistance_ohm(self, place: _Place) -> float:
        return sum(
            ohms
            for kind, tag, first, last, ohms, *_ in self.loads
            if kind in _SERIES_LOADS and tag == place.tag and first == place.segment and last in (0, first)
        )

    def loading(self) -> Loading:
        """For a deck with one source."""
        source, series_ohm, has_others = self.driven[0], {}, self.has_networks
        for kind, tag, first, last, *_ in self.loads:
            if kind in _SERIES_LOADS and first and last in (0, first):
                series_ohm[str(_Place(tag, first))] = self.resistance_ohm(_Place(tag, first))
                # With no tag, segments count through the whole structure, so one place has two addresses.
                has_others |= (tag == 0) != (source.tag == 0)
            else:
                has_others |= kind in (*_SERIES_LOADS, _PARALLEL_LOAD)
        return Loading(str(source), series_ohm, has_others)


def read(path: Path) -> Export:
    text, deck, frequency_hz = Text(path), _Deck(), None
    blocks, ports, sources_ohm, loading = [], set(), set(), None
    for index, line in enumerate(text.lines):
        if "DATA CARD" in line and (card := _CARD.search(line)):
            name = card[1].upper()
            deck.take(
                name, text.numbers(index, _CARD_CELLS, _CELL.findall(card[2])) if name in ("EX", "LD") else [0] * 6
            )
        elif "FREQUENCY" in line and (stated := _FREQUENCY.search(line)):
            frequency_hz = 1e6 * text.number(index, stated[1])
        elif re.search(r"- RADIATION PATTERNS -", line):
            if frequency_hz is None:
                raise text.error(index, "no frequency is stated above this pattern. Run NEC again.")
            block, driven = _pattern(text, index, frequency_hz), deck.driven
            ports.add(tuple(driven))
            ohms = deck.resistance_ohm(driven[0]) if len(driven) == 1 else 0
            sources_ohm.add(ohms)
            loading = deck.loading() if len(driven) == 1 else None
            # A source of V behind R sends a wave of |V|²/8R, with the phase of V.
            scale = gain_per_volt(1 / (8 * ohms)) if ohms > 0 else 1
            blocks.append(block.scaled(scale / deck.sources[driven[0]]) if len(driven) == 1 else block)
    if deck.last != "EN" and not any("RUN TIME" in line for line in text.lines):
        raise text.error(len(text.lines) - 1, "the output ends before its EN card. It is cut off: run NEC again.")
    if not blocks:
        raise Unusable(f"{path}: this run has no radiation pattern. Add an RP card.")
    if len(ports) > 1:
        raise Unusable(f"{path}: this file holds runs with different sources. Write a file for each port.")
    if (count := len(ports.pop())) != 1:
        return Export(blocks, objection=f"{count} sources are driven, so this is not one element's pattern. {_RUN}")
    ohms, flaws = min(sources_ohm), ()
    if ohms <= 0:
        flaws = (Flaw("units", f"the source has no resistance in series, so the ports are not terminated. {_RUN}"),)
    elif ohms != _USUAL_OHM:
        flaws = (Flaw("units", f"the source has {ohms:g} Ω in series, so the feed must have that too.", doubt=True),)
    has_ground = any(_GROUND.match(line) for line in text.lines)
    return Export(blocks, is_gain=ohms > 0, flaws=flaws, loading=loading, has_ground=has_ground)


def _pattern(text: Text, title: int, frequency_hz: float) -> FarField:
    heading = text.lines[title : title + _MOST_HEADING_LINES]
    last = next((n for n, line in enumerate(heading) if line.split()[:2] == ["DEGREES", "DEGREES"]), None)
    if last is None:
        raise text.error(title, "this pattern's heading is cut off or damaged. Run NEC again.")
    rows, values = [], []
    for index in range(title + last + 1, len(text.lines)):
        cells = [cell for cell in _CELL.findall(text.lines[index]) if cell not in _SENSES]
        if not cells and not rows:
            continue
        if not cells or "DATA CARD" in text.lines[index]:
            break
        rows.append(index)
        values.append(text.numbers(index, _ROW_CELLS, cells))
    if not rows:
        raise text.error(title, "this pattern has no rows. Run NEC again.")
    table = np.array(values)
    fields = table[:, [7, 9]] * np.exp(1j * np.radians(table[:, [8, 10]]))
    # With a range on the RP card, the fields are those at that distance.
    if ranged := _RANGE.search(" ".join(heading[:last])):
        size, phase_deg = text.numbers(title, 2, ranged.groups())
        fields = fields * from_db(-20 * np.log10(np.abs([size]) + 1e-15)) * np.exp(-1j * np.radians(phase_deg))
    block = FarField(frequency_hz, table[:, 0], table[:, 1], fields, line_numbers(rows))
    block.excess_over(table[:, 4], text.path)
    return block
