"""What the command line prints. Results go to standard output and all else to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ..output.tables import Table
from ..progress import Progress


def say(text: str) -> None:
    print(text, flush=True)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """A file's own words must not steer the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def explain(message: str, error: BaseException) -> None:
    """An error, with what was added to it on its way up."""
    note("\n".join([message, *getattr(error, "__notes__", ())]))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def say_json(result: dict[str, Any]) -> None:
    say(json.dumps(result, allow_nan=False))


def say_table(table: Table) -> None:
    rows = [table.header, *table.rows]
    widths = [max(len(row[column]) for row in rows) for column in range(len(table.header))]
    # Words line up on the left and numbers on the right.
    words = [any(len(row[column].split()) > 1 for row in table.rows) for column in range(len(widths))]
    say("")
    for row in [rows[0], ["-" * width for width in widths], *rows[1:]]:
        cells = zip(row, widths, words, strict=True)
        say("  ".join(cell.ljust(width) if left else cell.rjust(width) for cell, width, left in cells).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Progress with time left, once work has gone on for a second: in place on a terminal, else as lines."""
    terminal = sys.stderr.isatty()
    began: dict[str, tuple[float, float]] = {}
    next_at, drawn = time.monotonic() + 1, 0

    def erase() -> None:
        nonlocal drawn
        if drawn:
            print(f"\r{' ' * drawn}\r", end="", file=sys.stderr, flush=True)
            drawn = 0

    def show(task: str, done: float, total: float) -> None:
        nonlocal next_at, drawn
        now = time.monotonic()
        if done >= total:
            began.pop(task, None)
            return erase()
        start, already = began.setdefault(task, (now, done))
        if now < next_at:
            return
        next_at, text = now + (0.2 if terminal else 5), f"{task}: {done / total:.0%}"
        if done > already:
            minutes, seconds = divmod(round((now - start) * (total - done) / (done - already)), 60)
            text += f", {minutes}:{seconds:02} left"
        erase()
        print(text, end="" if terminal else "\n", file=sys.stderr, flush=True)
        drawn = len(text) * terminal

    try:
        yield show
    finally:
        erase()
