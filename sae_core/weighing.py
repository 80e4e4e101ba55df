"""About how much memory some objects hold between them, counting what they share once."""

import gc
import sys
from collections import deque
from collections.abc import Callable
from functools import cache
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pyarrow as pa

_LONG, _SAMPLE = 300, 12  # a longer list or array of objects is judged by this many of its items
# An object's own bytes, what it refers to, and how many each of those stands for.
Weighed = tuple[int, list[Any], float]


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
