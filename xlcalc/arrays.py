"""The array type that the package passes around, and the arithmetic of the projection's step."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

Values = Any
"""A value for each path and contract, or one number for them all. Compiled code takes a few paths at a time.

The functions below are all that differs between the two. `valuation.portfolio.compiled` has them for its lanes.
"""


def applies(amount: Values) -> bool:
    """Whether there is work to do. An amount that is 0 throughout is given as that number, and not as an array."""
    return type(amount) is np.ndarray or bool(amount)


def times(amount: Values, factor: Values) -> Values:
    """The product. A factor that is the number 1 costs nothing, so the result is not to be written over."""
    return amount if type(factor) is float and factor == 1 else amount * factor


def greater(first: Values, second: Values) -> Values:
    return np.maximum(first, second)


def lesser(first: Values, second: Values) -> Values:
    return np.minimum(first, second)


def excess(amount: Values, cover: Values) -> Values:
    """max(amount - cover, 0)."""
    gap = amount - cover
    return gap.clip(0.0, np.inf, out=gap)  # twice as quick as `maximum`


def clipped(value: Values, low: float, high: float) -> Values:
    """`value` is an array that has just been made, and is written over."""
    return value.clip(low, high, out=value)


def either(condition: Values, if_so: Values, if_not: Values) -> Values:
    """`if_so` is an array that has just been made, and is written over."""
    np.copyto(if_so, if_not, where=~condition)
    return if_so
