"""A table with a row for each frequency and a column for each setting, as test sets write for step attenuators."""

import re
from dataclasses import dataclass

import numpy as np

from .. import units
from ..errors import InputError
from ..files import PathLike, read_text
from .csvtable import MAX_CSV_BYTES, frequency_factor, read_grid, split_heading
from .spectrum import Array
from .sweeps import Sweep, require_rising

_SETTING = re.compile(r"(?i)[-+−]?[0-9]+([.,][0-9]+)?(e[-+]?[0-9]+)?\s*(db|deg|°|v)?")
# No instrument reads a level beyond this.
_MOST_DB = 200


@dataclass(frozen=True, eq=False)
class SettingColumns:
    """`values` are decibels for an attenuator, and degrees for a shifter."""

    path: str
    line: int
    settings: list[str]
    frequencies_hz: Array
    values: Array

    @property
    def is_loss(self) -> bool:
        """Whether decibels count up with the loss."""
        return bool(np.median(self.values) > 0)

    def sweeps(self, attenuator: bool) -> list[Sweep]:
        if attenuator and np.abs(self.values).max() > _MOST_DB:
            raise InputError(
                f"{self.path}: {np.abs(self.values).max():g} dB is not possible. Check that the cells are dB."
            )
        sign = -1 if self.is_loss else 1
        gains = 10 ** (sign * self.values / 20) + 0j if attenuator else np.exp(1j * np.radians(self.values))
        return [
            Sweep(self.path, self.line, {"setting": setting}, self.frequencies_hz, {"S[2,1]": column}, not attenuator)
            for setting, column in zip(self.settings, gains.T, strict=True)
        ]


def _is_heading(line: str) -> bool:
    if not line.lstrip('#%" ').lower().startswith("f"):
        return False
    first, *others = split_heading(line.lstrip("#% "))[1]
    # Most, so that one damaged heading is named as such.
    return bool(frequency_factor(first)) and sum(bool(_SETTING.fullmatch(each)) for each in others) > max(
        1, len(others) / 2
    )


def has_setting_columns(start: str) -> bool:
    return any(map(_is_heading, start.split("\n")))


def read_setting_columns(path: PathLike) -> SettingColumns:
    lines = read_text(path, MAX_CSV_BYTES).split("\n")
    start = next((index for index, line in enumerate(lines) if _is_heading(line)), None)
    if start is None:
        raise InputError(f"{path}:1: there is no heading such as Frequency(Hz),0,0.5,1. Add one.")
    lines[start] = lines[start].lstrip("#% ")
    first, *settings = split_heading(lines[start])[1]
    table, numbers = read_grid(path, lines, start, len(lines))
    require_rising(str(path), table[:, 0], numbers)
    settings = list(map(units.normalise, settings))
    return SettingColumns(str(path), start + 1, settings, table[:, 0] * (frequency_factor(first) or 1), table[:, 1:])
