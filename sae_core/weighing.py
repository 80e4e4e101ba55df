"""About how much memory some objects hold between them, counting what they share once."""

import gc
import sys
from collections.abc import Iterable
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pyarrow as pa

_NOT_DATA = (type, ModuleType, BuiltinFunctionType, CodeType)
_LONG, _SAMPLE = 1_000, 20  # a longer list or array of objects is judged by this many of its items


class Scales:
    """`add` gives the bytes of an object and of all that it refers to, less whatever was added before."""

    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}  # holds them, so that no id is used twice
        self._buffers: set[int] = set()

    def add(self, *things: Any) -> float:
        total, waiting = 0.0, [(list(things), 1.0)]
        while waiting:
            batch, times = waiting.pop()
            for thing in batch:
                if id(thing) not in self._seen and not isinstance(thing, _NOT_DATA):
                    self._seen[id(thing)] = thing
                    total += times * self._own(thing)
                    parts, share = _parts(thing)
                    if parts:
                        waiting.insert(len(waiting) if share == 1 else 0, (parts, times * share))
        return total

    def _own(self, thing: Any) -> int:
        if isinstance(thing, pa.Array):
            new = {each.address: each.size for each in thing.buffers() if each and each.address not in self._buffers}
            self._buffers.update(new)
            return sum(new.values())
        plain = isinstance(thing, str | bytes | list | tuple | dict | set | np.ndarray)
        return sys.getsizeof(thing) if plain else 16 + object.__sizeof__(thing)  # pandas would measure its contents


def _parts(thing: Any) -> tuple[list[Any], float]:
    """What it refers to, and how many such each one stands for."""
    if isinstance(thing, np.ndarray):
        if thing.dtype == object and thing.size:
            return _some(thing.flat, thing.size)
        return [] if thing.base is None else [thing.base], 1
    if isinstance(thing, pa.ChunkedArray):
        return thing.chunks, 1
    if isinstance(thing, FunctionType):
        return list(thing.__closure__ or ()), 1
    if isinstance(thing, list | tuple):
        return _some(thing, len(thing))
    return gc.get_referents(thing), 1


def _some(items: Any, count: int) -> tuple[list[Any], float]:
    taken: Iterable[Any] = items[:: count // _SAMPLE if count > _LONG else 1]
    found = list(taken)
    return found, count / len(found) if found else 1
