"""Using a second core for one study, where nothing else needs it. The results are the same.

NumPy and the FFT let other threads run while they work, so threads serve, and share their memory.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_THREADS = 2
_TURN_S = 0.0002
"""By default a thread that comes back from NumPy waits 5 ms for one that is running Python."""

# A new thread starts without it, so no task waits for another.
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def second_core(is_free: bool = True) -> Iterator[None]:
    if not is_free or count() < _THREADS:
        yield
        return
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_TURN_S)
    pool = ThreadPoolExecutor(_THREADS)
    token = _pool.set(pool)
    try:
        yield
    finally:
        _pool.reset(token)
        pool.shutdown(cancel_futures=True)
        sys.setswitchinterval(usual_s)


def beside(work: Callable[[], R]) -> Callable[[], R]:
    """Begin the work on the other core, if there is one. Call what is returned for its result."""
    pool = _pool.get()
    return pool.submit(work).result if pool else cache(work)


def in_order(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """As `map`. Items are taken one at a time as threads fall free, so few are in memory."""
    if (pool := _pool.get()) is None:
        yield from map(work, items)
        return
    begun: deque[Future[R]] = deque()
    for item in items:
        begun.append(pool.submit(work, item))
        if len(begun) > _THREADS:
            yield begun.popleft().result()
    while begun:
        yield begun.popleft().result()
