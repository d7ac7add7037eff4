"""The errors that endfire raises on purpose. Each has the exit status of the command line."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, Literal


class EndfireError(Exception):
    """The root of every error that endfire raises on purpose."""

    exit_status = 1


class InputError(EndfireError, ValueError):
    """A profile, file or argument cannot be used."""

    exit_status = 2


class SpecError(EndfireError):
    """The beam misses its specification, and the caller asked for strictness.

    `result` is the beam or measurement that missed.
    """

    exit_status = 3

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class HardwareError(EndfireError):
    """A board, instrument or link failed.

    After a failed update, `state` says whether the previous beam is still live.
    """

    exit_status = 4

    def __init__(self, message: str, state: Literal["previous", "unknown"] | None = None) -> None:
        super().__init__(message)
        self.state = state


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    by_case = {choice.casefold(): choice for choice in choices}
    word = word.casefold()
    close = get_close_matches(word, by_case, n=1, cutoff=0.65) or [key for key in by_case if word.startswith(key)]
    if close:
        return f'Did you mean "{by_case[close[0]]}"?'
    return f"Use one of: {', '.join(by_case.values())}."


def quoted(value: object) -> str:
    """Outside text made short and safe to print."""
    text = str(value)
    if len(text) > 60:
        text = text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + '"'
