"""One cache, with a bound on its memory, for scenarios and the results worked out from them."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from threading import Lock
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
Result = TypeVar("Result")

_ENTRY_BYTES = 2_000  # an allowance for the key, so that many tiny results are bounded too


class Cache:
    """Keeps the most recently used entries that fit in `capacity` bytes."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()

    def take(self, key: Hashable) -> Any:
        """Remove and return an entry, or None. The taker owns it until it is put back."""
        with self._lock:
            return self._remove(key)

    def peek(self, key: Hashable) -> Any:
        """An entry, or None, which stays where it is."""
        return self._entries.get(key, (None, 0))[0]

    def put(self, key: Hashable, value: Any, size: int) -> None:
        size += _ENTRY_BYTES
        if size > self.capacity:
            return
        with self._lock:
            self._remove(key)
            self._entries[key] = (value, size)
            self.size += size
            while self.size > self.capacity:
                self._remove(next(iter(self._entries)))

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0

    def _remove(self, key: Hashable) -> Any:
        value, size = self._entries.pop(key, (None, 0))
        self.size -= size
        return value


CACHE = Cache(capacity=256 * 2**20)


def cached(function: Callable[P, Result]) -> Callable[P, Result]:
    """Keep the results of a pure function of hashable arguments. Each is small or an array, which is made read-only."""

    @wraps(function)
    def look_up(*args: P.args, **kwargs: P.kwargs) -> Result:
        key = (function, args, tuple(kwargs.items()))
        result: Result | None = CACHE.take(key)
        if result is None:
            result = function(*args, **kwargs)
        if isinstance(result, np.ndarray):
            result.flags.writeable = False
        CACHE.put(key, result, getattr(result, "nbytes", 0))
        return result

    return look_up
