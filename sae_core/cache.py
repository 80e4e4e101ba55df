"""One memory for pure functions of a study, bounded in bytes, so that a click recomputes only what it changed.

Results share their tables and arrays, and grow as they are used, so they are weighed together, and again from time to
time. Those used longest ago go first.
"""

import time
from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import Any, ParamSpec, TypeVar, cast

from sae_core.weighing import Scales

_P = ParamSpec("_P")
_R = TypeVar("_R")

MOST_BYTES = 400_000_000
_MOST_ENTRIES = 600  # so that weighing many small results stays quick
_IN_USE, _ROOM = 8, 2  # a study too large for MOST_BYTES gets _ROOM times what its latest _IN_USE results hold
_WORK_PER_WEIGHING = 20  # so weighing takes a twentieth of the time
_ABSENT = object()


class _Memory:
    def __init__(self) -> None:
        self.entries, self.lock = OrderedDict[Any, Any](), Lock()
        self.due = 0.0  # the processor time at which to weigh again

    def get(self, key: Any) -> Any:
        with self.lock:
            if (found := self.entries.get(key, _ABSENT)) is not _ABSENT:
                self.entries.move_to_end(key)
            return found

    def put(self, key: Any, result: Any) -> Any:
        """Of two threads' results the first is kept, since later steps know it by its identity."""
        with self.lock:
            result = self.entries.setdefault(key, result)
            if len(self.entries) > _MOST_ENTRIES:
                self.entries.popitem(last=False)
            if time.process_time() >= self.due:
                start = time.thread_time()
                self.trim()
                self.due = time.process_time() + _WORK_PER_WEIGHING * (time.thread_time() - start)
            return result

    def trim(self) -> None:
        scales, held, allowed = Scales(), 0.0, float(MOST_BYTES)
        for count, entry in enumerate(reversed(list(self.entries.items()))):
            held += scales.add(*entry)
            if count < _IN_USE:
                allowed = max(allowed, _ROOM * held)
            elif held > allowed:
                for _ in range(len(self.entries) - count):
                    self.entries.popitem(last=False)
                return


_memory = _Memory()


def cached(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Remember the function's results by its arguments, which must be hashable."""

    @wraps(function, updated=())
    def remembering(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        key = (function, arguments, tuple(keywords.items()))
        if (result := _memory.get(key)) is _ABSENT:
            result = _memory.put(key, function(*arguments, **keywords))
        return cast(_R, result)

    return remembering


def clear_caches() -> None:
    """Forget everything, so that the next run starts from nothing."""
    with _memory.lock:
        _memory.entries.clear()
