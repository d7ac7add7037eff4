"""What the links share that need an optional library, and have remedies of their own for its errors."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ...profiles import InputError
from .link import Link, LinkLost


def import_extra(module: str, package: str, protocol: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"protocol {protocol} needs {package}, which cannot be loaded ({error}). Run `pip install {package}`."
        ) from error


class LibraryLink(Link):
    is_serial = False

    @abstractmethod
    def _remedy(self, error: Exception) -> str: ...

    @contextmanager
    def _failing(self, what: str) -> Iterator[None]:
        # pyftdi's errors have no common base.
        try:
            yield
        except Exception as error:
            raise LinkLost(f"{self.name}: {what} ({error}). {self._remedy(error)}") from error
