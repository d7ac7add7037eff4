"""YAML read as plain text with line numbers.

PyYAML's own typing reads `010` as 8 and `2.4e9` as text, and lets a repeated key win. Here every scalar
stays a string until the schema says what it is.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from .errors import InputError, quoted

MAX_DEPTH = 16
MAX_VALUES = 50_000

Key = tuple[str, ...]


def fold(name: object) -> str:
    """A name with case and word separators made uniform."""
    return str(name).strip().casefold().replace("-", "_").replace(" ", "_")


def parse(text: str, source: str) -> tuple[Any, dict[Key, int]]:
    """The document as dicts, lists and strings, and the line of each folded key path."""
    builder = _Builder(yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)), source)
    try:
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        rows = text.split("\n")
        mark = error.problem_mark
        if error.context_mark and ("flow" in str(error.context) or "scanning" in str(error.context)):
            mark = error.context_mark
        line = min(mark.line if mark else 0, len(rows) - 1)
        row = rows[line]
        if "\t" in row:
            remedy = "Indent with spaces, not tabs."
        elif re.search(r"\{\w+(:\S*)?\}", row):
            remedy = "Put a command template in quotes."
        elif "escape" in str(error.problem) or "hex" in str(error.problem):
            remedy = "Put a path with backslashes in single quotes."
        else:
            remedy = "Check the indentation, brackets and quotes, and put a space after each colon."
        raise InputError(
            f"{source}:{line + 1}: {quoted(row.strip())} is not valid YAML ({error.problem}). {remedy}"
        ) from error
    except yaml.YAMLError as error:
        line = next((n for n, row in enumerate(text.split("\n"), 1) if not row.expandtabs().isprintable()), 1)
        raise InputError(f"{source}:{line}: there is a control character. Remove it.") from error


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.lines: dict[Key, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (value := self.node(event, ())) is not None:
                if documents:
                    raise self.error(event, "a second document starts here. Remove the --- line.")
                documents.append(value)
        return documents[0] if documents else None

    def error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source}:{_line(event)}: {message}")

    def node(self, event: Any, path: Key) -> Any:
        self.lines.setdefault(path, _line(event))
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"*{event.anchor} names no finished anchor. If it is text, put it in quotes.")
            value, size = self.anchors[event.anchor]
            self.count += size
        else:
            self.count += 1
            value = self.content(event, path)
            if event.anchor:
                self.anchors[event.anchor] = value, self.count - before
        if self.count > MAX_VALUES:
            raise self.error(event, f"more than {MAX_VALUES:,} values, with aliases expanded. Use fewer.")
        return value

    def content(self, event: Any, path: Key) -> Any:
        if len(path) > MAX_DEPTH:
            raise self.error(event, f"nested more than {MAX_DEPTH} levels deep. Check the brackets.")
        if event.tag and event.tag.rpartition(":")[2] not in ("str", "int", "float", "bool", "seq", "map"):
            raise self.error(event, f"the tag {quoted(event.tag)} is not supported. Remove it, or quote it.")
        if isinstance(event, yaml.ScalarEvent):
            return None if not event.style and event.value.lower() in ("", "~", "null") else event.value
        if isinstance(event, yaml.MappingStartEvent):
            return self.mapping(path)
        items = []
        while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
            items.append(self.node(item, (*path, str(len(items)))))
        return items

    def mapping(self, path: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a plain name. Put text with braces in quotes.")
            key = (*path, fold(event.value))
            if key in self.lines:
                raise self.error(
                    event, f"{quoted(event.value)} repeats the key on line {self.lines[key]}. Keep only one."
                )
            self.lines[key] = _line(event)
            value = self.node(next(self.events), key)
            if event.value != "<<":
                own[event.value] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self.error(event, "<< merges sections only. Point it at a section's anchor.")
                merged = base | merged
        names = {fold(name) for name in own}
        return {name: value for name, value in merged.items() if fold(name) not in names} | own


def _line(event: Any) -> int:
    return event.start_mark.line + 1
