"""What `endfire inspect` says of a chamber's table, from its heading."""

import json
import re
from pathlib import Path

from ...files import read_start
from ...sections.pattern_files import FIELD_COLUMNS
from ..description import ADD_AXIS_AT, Description
from ..siblings import as_yaml
from .chamber import SEPARATORS, is_number
from .layout import LONE, files_by_port
from .text import cells_of

_NAME = "table of a pattern"
_MOST_LINES, _MOST_SHOWN = 200, 200
_TURNTABLE = r"\b(az\b|az_|azim|theta|phi\b|turntable|rotation|drehscheibe)"
_REFLECTION = r"s\W?([1-4]),?\1"
#: How each column is usually headed. A heading is taken by the first that fits it.
_HEADINGS = {
    "phase": r"phas|^(deg(rees)?|arg|ang)\(|^deg$",
    "angle": rf"{_TURNTABLE}|^angle",
    "frequency": r"^f(req|\b)|frequenz$",
    "re": r"^re(al)?\b",
    "im": r"^im(ag(inary)?)?\b",
    "power": r"gain.*\blin|^power.*(\blin|\bm?w\b)",
    "gain": r"\bdb|_db|gain",
    "magnitude": r"^(mag|amp|abs)",
    "element": r"^element",
    "port": r"^port",
    "elevation": r"^el(ev\w*)?\b",
}


def _split(lines: list[str]) -> tuple[list[str], list[list[str]]] | None:
    """The heading, which is empty if there is none, and the first rows. Titles have other numbers of cells."""
    for start in range(min(len(lines) - 1, _MOST_LINES)):
        for separator in SEPARATORS:
            first, second = (cells_of(line, separator) for line in lines[start : start + 2])
            is_data = all(2 * sum(map(is_number, row)) >= len(row) > 1 for row in (first, second))
            if not is_data or len(first) != len(second):
                continue
            # A row of units may stand between the heading and the data.
            above = (cells_of(line.lstrip("#% "), separator) for line in lines[max(start - 2, 0) : start])
            fitting = [cells for cells in above if len(cells) == len(first)]
            rows = [row for line in lines[start:-1] if len(row := cells_of(line, separator)) == len(first)]
            return max(fitting, key=lambda cells: len(_columns(cells, rows)), default=[]), rows
    return None


def _columns(heading: list[str], rows: list[list[str]]) -> dict[str, int]:
    """Of several that fit a name, the first that varies. A reflection is never the pattern."""
    found: dict[str, int] = {}
    for place in sorted(range(len(heading)), key=lambda place: len({row[place] for row in rows}) < 2):
        cell = heading[place].lower()
        name = next((name for name, usual in _HEADINGS.items() if re.search(usual, cell)), None)
        if name and not re.search(_REFLECTION, cell):
            found.setdefault(name, place)
    return found


def describe_chamber(path: Path) -> Description | None:
    lines = [line for line in read_start(path).split("\n") if line.strip() and not line.startswith("!")]
    if not (table := _split(lines)):
        return None
    (heading, rows), (pattern, ports) = table, files_by_port(path)
    files, problems = as_yaml(pattern), [] if len(ports) > 1 else [LONE]
    if not heading:
        if not any(re.search(_TURNTABLE, line.lower()) for line in lines[:_MOST_LINES]):
            return None
        facts = {"Heading": "none", "Columns": str(len(rows[0]))}
        use = f"element_patterns: {{files: {files}, columns: {{angle: ..., gain: ..., phase: ...}}}}"
        return Description(
            _NAME, facts, ["Its columns have no heading. Give each by its number, from 1.", *problems], use
        )
    columns = _columns(heading, rows)
    # A table of states may head its phases "angle".
    if "angle" not in columns or any(re.match("code|state", cell.lower()) for cell in heading):
        return None
    facts = {"Heading": "".join(filter(str.isprintable, ", ".join(heading)))[:_MOST_SHOWN]}
    if not (level := next((each for each in FIELD_COLUMNS if set(each) <= set(columns)), None)):
        problem = (
            "No columns seem to be a level and a phase. Element patterns need both: record S21 with a network analyser."
        )
        return Description(_NAME, facts, [problem])

    def named(name: str) -> str:
        return json.dumps(heading[columns[name]], ensure_ascii=False)

    wanted = [name for name in ("angle", *level, "frequency", "element", "port") if name in columns]
    if {"element", "port"} & set(wanted):
        files, problems = as_yaml(path), []
    keys = f"files: {files}, columns: {{{', '.join(f'{name}: {named(name)}' for name in wanted)}}}"
    if "magnitude" in level:
        problems.append(
            f"{named('magnitude')} is taken as a linear voltage. If it is in dB, write `gain` in place of `magnitude`, "
            "and if it is a linear power, `power`."
        )
    if "elevation" in columns:
        keys += f", where: {{{named('elevation')}: 0}}"
    return Description(_NAME, facts, problems, f"element_patterns: {{{keys}}}  # {ADD_AXIS_AT}")
