"""Independent pieces of work on all cores."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

from ..progress import Progress

T = TypeVar("T")

# Progress is reported, and so a cancellation noticed, this often.
_POLL_S = 0.1
# What a forked worker has inherited.
_inherited: list[Callable[[], Any]] = []


def _inherit(jobs: Sequence[Callable[[], Any]]) -> None:
    _inherited[:] = jobs
    # Only the parent tidies up after a signal.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run_inherited(index: int) -> Any:
    return _inherited[index]()


def _workers(jobs: Sequence[Callable[[], T]]) -> tuple[Executor, Sequence[Callable[[], T]]]:
    """Forking is safe only on Linux with one thread, and any other start would run the user's script again."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(cores, len(jobs))
    if count > 1 and sys.platform == "linux" and threading.active_count() == 1:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import current_process, get_context

        if not current_process().daemon:
            pool = ProcessPoolExecutor(count, get_context("fork"), _inherit, (jobs,))
            return pool, [partial(_run_inherited, index) for index in range(len(jobs))]
    return ThreadPoolExecutor(max(count, 1)), jobs


def on_all_cores(jobs: Sequence[Callable[[], T]], task: str, progress: Progress) -> list[T]:
    """The jobs' results, in order. They must not report progress themselves."""
    from threadpoolctl import threadpool_limits

    progress(task, 0, len(jobs))
    # The linear algebra's own threads would fight over the same cores.
    with threadpool_limits(1):
        pool, calls = _workers(jobs)
        try:
            futures = list(map(pool.submit, calls))
            while waiting := wait(futures, _POLL_S).not_done:
                progress(task, len(jobs) - len(waiting), len(jobs))
            results = [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)
    progress(task, 1, 1)
    return results
