"""A file's description, with the tests of physics that need no profile."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..files import PathLike
from ..flaws import Flaw
from ..formats.description import Description
from ..formats.file_sets import summarise
from ..formats.summaries import Summary, sentence
from .coupling import check_network
from .states import (
    LEAST_FOR_A_TREND,
    CodeGains,
    check_attenuator,
    check_attenuator_sign,
    check_copies,
    check_order,
    check_shifter,
)


def describe_and_check(path: PathLike) -> Description | None:
    """As `formats.readers.describe`, with what the checks find added to the problems."""
    if not (summary := summarise(Path(path))):
        return None
    return replace(summary.description, problems=[*summary.description.problems, *map(sentence, _flaws(summary))])


def _flaws(summary: Summary) -> Iterator[Flaw]:
    if summary.s_matrix is not None:
        yield from check_network(summary.s_matrix)
    if summary.states is None or len((table := CodeGains(*summary.states)).codes) < LEAST_FOR_A_TREND:
        return
    if summary.is_attenuator:
        yield from check_attenuator_sign(table, typed=False)
        yield from check_attenuator(table, step_db=None, named_part=False)
    else:
        yield from check_shifter(table, int(table.codes[-1]).bit_length(), passive=False)
    yield from check_copies([table])
    yield from check_order(table, summary.is_attenuator)
