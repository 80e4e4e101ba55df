"""One memory for pure functions of a study, bounded in bytes, so that a click recomputes only what it changed.

Results share their tables and arrays, and grow as they are used, so they are weighed together, and again from time to
time. Those used longest ago go first.
"""

import gc
import sys
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from functools import cache, wraps
from threading import Lock
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
import pyarrow as pa

_LONG, _SAMPLE = 300, 12  # a longer list or array of objects is judged by this many of its items
# An object's own bytes, what it refers to, and how many each of those stands for.
Weighed = tuple[int, list[Any], float]
_P = ParamSpec("_P")
_R = TypeVar("_R")
MOST_BYTES = 400_000_000
_MOST_ENTRIES = 600  # so that weighing many small results stays quick
_IN_USE, _ROOM = 8, 2  # a study too large for MOST_BYTES gets _ROOM times what its latest _IN_USE results hold
_WORK_PER_WEIGHING = 20  # so weighing takes a twentieth of the time
_ABSENT = object()


class Scales:
    """`add` gives the bytes of some objects and of all that they refer to, less whatever was added before."""

    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}  # holds them, so that no id is used twice

    def add(self, *things: Any) -> float:
        total, waiting, seen = 0.0, deque([(list(things), 1.0)]), self._seen
        while waiting:
            batch, times = waiting.pop()
            for thing in batch:
                kind: type = type(thing)
                if (key := thing.address if isinstance(thing, pa.Buffer) else id(thing)) not in seen:
                    seen[key] = thing
                    own, parts, share = _way_to_weigh(kind)(thing)
                    total += times * own
                    if parts:  # samples wait, so that what they share with other objects is not multiplied
                        (waiting.append if times * share == 1 else waiting.appendleft)((parts, times * share))
        return total


def _items(own: int, items: Any, count: int) -> Weighed:
    taken = list(items[:: count // _SAMPLE if count > _LONG else 1])
    return own, taken, count / len(taken) if taken else 1


def _array(array: np.ndarray) -> Weighed:
    if array.dtype == object:
        return _items(8 * array.size, array.flat, array.size)
    return sys.getsizeof(array), [] if array.base is None else [array.base], 1


_WAYS: list[tuple[Any, Callable[[Any], Weighed]]] = [
    (type | ModuleType | BuiltinFunctionType | CodeType, lambda _: (0, [], 1)),
    (str | bytes | float | int, lambda plain: (sys.getsizeof(plain), [], 1)),
    (list | tuple, lambda items: _items(sys.getsizeof(items), items, len(items))),
    (dict | set, lambda held: (sys.getsizeof(held), gc.get_referents(held), 1)),
    (np.ndarray, _array),
    (pa.ChunkedArray, lambda column: (0, column.chunks, 1)),
    (pa.Array, lambda array: (0, array.buffers(), 1)),
    (pa.Buffer, lambda buffer: (buffer.size, [], 1)),
    (FunctionType, lambda function: (0, list(function.__closure__ or ()), 1)),
    (object, lambda other: (16 + object.__sizeof__(other), gc.get_referents(other), 1)),  # pandas' own would go deep
]


@cache
def _way_to_weigh(kind: type) -> Callable[[Any], Weighed]:
    return next(way for kinds, way in _WAYS if issubclass(kind, kinds))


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
