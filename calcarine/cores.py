"""Using a second core for one study, where nothing else needs it. The results are the same.

The work is done in a forked child, since threads spend their gain waiting for Python's lock. The
child is only a help: if it fails in any way, this process does the work itself. Nothing forks
outside `second_core`, which only the command line enters.
"""

import ctypes
import gc
import mmap
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")
_FEWEST_ITEMS = 6
"""A fork, and the pages that both then copy, cost the time of one block of a recording and the
memory of two. With fewer blocks too little is gained."""


class _Child:
    def __init__(self, work: Callable[[], Any]) -> None:
        reading, writing = os.pipe()
        self._pipe = os.fdopen(reading, "rb")
        with os.fdopen(writing, "wb") as pipe, warnings.catch_warnings():
            # Python warns of a worker's other threads, but they hold no lock that this work takes.
            warnings.simplefilter("ignore", DeprecationWarning)
            self._pid = os.fork()
            if not self._pid:
                try:
                    self._pipe.close()
                    gc.disable()  # Nothing of the parent's may be finalised here.
                    _spare.set(None)
                    pickle.dump(work(), pipe, pickle.HIGHEST_PROTOCOL)
                    pipe.flush()
                finally:
                    os._exit(0)

    def result(self, otherwise: Callable[[], R]) -> R:
        with suppress(EOFError, pickle.UnpicklingError):
            try:
                found: R = pickle.load(self._pipe)
                return found
            finally:
                self.end()
        return otherwise()

    @property
    def is_at_work(self) -> bool:
        return not self._pipe.closed

    def end(self) -> None:
        if self.is_at_work:
            self._pipe.close()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)


@dataclass
class _Spare:
    child: _Child | None = None


_spare: ContextVar[_Spare | None] = ContextVar("spare", default=None)


def count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def second_core(is_free: bool = True) -> Iterator[None]:
    """Within this, `beside` and `in_order` may fork."""
    spare = _Spare()
    # Only Linux forks safely.
    token = _spare.set(spare if is_free and sys.platform == "linux" and count() > 1 else None)
    try:
        yield
    finally:
        _spare.reset(token)
        if spare.child:
            spare.child.end()


def _give_back_memory() -> None:
    """Else the parent keeps what it has freed, while the child writes to its own copy of it."""
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def _forked(work: Callable[[], Any]) -> _Child | None:
    spare = _spare.get()
    if spare is None or (spare.child and spare.child.is_at_work):
        return None
    _give_back_memory()
    try:
        spare.child = _Child(work)
    except OSError:
        return None
    return spare.child


def beside(work: Callable[[], R]) -> Callable[[], R]:
    """Begin the work on the other core, if there is one. Call what is returned for its result."""
    child = _forked(work)
    return (lambda: child.result(work)) if child else work


def in_order(work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """As `map`. A child begins at once, from the last item backwards, until the two meet."""
    # Both see these: how many this process has begun, and the lowest that the child has.
    begun = memoryview(mmap.mmap(-1, 16)).cast("q")
    begun[1] = len(items)

    def backwards() -> list[R]:
        done = []
        while begun[1] > begun[0]:
            begun[1] -= 1
            done.append(work(items[begun[1]]))
        return done

    def forwards(child: _Child | None) -> Iterator[R]:
        while (place := begun[0]) < begun[1]:
            begun[0] += 1
            yield work(items[place])
        rest = items[place:]
        theirs: list[R] = child.result(list) if child else []
        yield from reversed(theirs[: len(rest)]) if theirs else map(work, rest)

    return forwards(_forked(backwards) if len(items) >= _FEWEST_ITEMS else None)
