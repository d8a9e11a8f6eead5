"""Making the many objects of a large book or workbook quickly."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, TypeVar

Frozen = TypeVar("Frozen")


@contextmanager
def without_cycle_collection() -> Iterator[None]:
    """Millions of small objects all stay alive, and the collector would search them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def built(kind: type[Frozen], terms: Mapping[str, Any]) -> Frozen:
    """`kind(**terms)` in half the time, for a frozen dataclass with a `__post_init__`, which sets fields one by one."""
    defaults, names = _arguments(kind)  # type: ignore[arg-type]
    values = {**defaults, **terms}
    if values.keys() != names:
        return kind(**terms)  # which says what is wrong
    instance = object.__new__(kind)
    object.__setattr__(instance, "__dict__", values)
    instance.__post_init__()  # type: ignore[attr-defined]
    return instance


@cache
def _arguments(kind: Any) -> tuple[dict[str, Any], set[str]]:
    taken = [each for each in fields(kind) if each.init]
    return {each.name: each.default for each in taken if each.default is not MISSING}, {each.name for each in taken}
