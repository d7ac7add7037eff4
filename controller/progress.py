"""How long work says how far it has got."""

from collections.abc import Callable

#: Called with what is being done, the work done and the whole.
Progress = Callable[[str, float, float], None]


def quiet(task: str, done: float, total: float) -> None:
    pass
