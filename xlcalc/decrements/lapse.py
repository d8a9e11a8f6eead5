"""Lapse rates by year, and their response to the value of the guarantee."""

from dataclasses import dataclass
from itertools import pairwise
from math import sqrt

import numpy as np

from xlcalc.arrays import Array, Values, clipped
from xlcalc.decrements.yearly_rates import remaining
from xlcalc.domains import PROBABILITY, Domain, check_fields, within
from xlcalc.errors import InputError, RangeError

__all__ = ["DynamicLapse", "Lapse"]

LAPSE_FROM = ("issue", "today")
ALL_BUT_EMPTY = 1e-200
"""Added to a fund that may be 0, so that it can divide."""


@dataclass(frozen=True)
class Lapse:
    """The share of surviving policies that lapse in each year. The last rate continues."""

    rates: tuple[float, ...] = (0.0,)
    counted_from: str | None = None
    """Where the first year starts, if the source says: "issue" for a table by policy year, or "today"."""
    elapsed: float = 0.0
    """The part of the first year that has already run."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "rates", tuple(self.rates))
        if not self.rates:
            raise InputError("lapse needs at least one rate")
        for rate in self.rates:
            PROBABILITY.check("lapse", rate)
        if self.counted_from not in (None, *LAPSE_FROM):
            raise InputError(f'lapse must be counted from issue or today, got "{self.counted_from}"')

    def persistence(self, times: Array, duration: float = 0.0) -> Array:
        """The probability of not having lapsed by each time, once `duration` years of the rates have run."""
        rates, lived = self._left_after(duration)
        if rates[0] == 1:
            return np.where(times > 0, 0.0, 1.0)
        staying: Array = remaining(rates, lived + times) / (1 - rates[0]) ** lived
        return staying

    def after(self, years: float) -> "Lapse":
        """The rates that apply once some years have passed."""
        rates, lived = self._left_after(years)
        return Lapse(rates, self.counted_from, lived) if years else self

    def yearly(self, duration: float = 0.0) -> tuple[float, ...]:
        """The rate in each coming year, once `duration` years of the rates have run. The last continues."""
        rates, lived = self._left_after(duration)
        if not lived:
            return rates
        return tuple(1 - (1 - a) ** (1 - lived) * (1 - b) ** lived for a, b in pairwise((*rates, rates[-1])))

    def _left_after(self, years: float) -> tuple[tuple[float, ...], float]:
        whole, part = divmod(self.elapsed + years, 1)
        return self.rates[int(whole) :] or self.rates[-1:], part


@dataclass(frozen=True)
class DynamicLapse:
    """Lapses are multiplied by min(cap, max(floor, 1 - slope (guarantee / fund - threshold))).

    The form and the defaults are those of the alternative methodology in VM-21.
    """

    lapse_cap: float = within(Domain(0, 10), default=1.0)
    lapse_floor: float = within(Domain(0, 10), default=0.5)
    lapse_slope: float = within(Domain(0, 100), default=1.25)
    lapse_threshold: float = within(Domain(0, 10), default=1.1)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.lapse_floor > self.lapse_cap:
            raise RangeError(f"lapse_floor must not exceed lapse_cap {self.lapse_cap:g}, got {self.lapse_floor:g}")

    @property
    def line(self) -> tuple[float, float, float, float]:
        """The multiple is intercept - slope x ratio, with guarantee / fund held from a low to a high ratio."""
        cap, floor, slope, threshold = self.lapse_cap, self.lapse_floor, self.lapse_slope, self.lapse_threshold
        if slope == 0:
            return min(cap, max(floor, 1.0)), 0.0, 0.0, 0.0
        return 1 + slope * threshold, slope, threshold + (1 - cap) / slope, threshold + (1 - floor) / slope

    def staying(self, guarantee: Array, fund: Array, survival: Array, lapse: Array) -> Array:
        """survival x (1 - lapse x the multiple), and at least 0."""
        amounts = (guarantee + sqrt(ALL_BUT_EMPTY), fund + ALL_BUT_EMPTY)  # so that 0 / 0 is high
        staying: Array = np.maximum(staying_share(*amounts, survival, lapse, self.line), 0)
        return staying


def staying_share(
    guarantee: Values, fund: Values, survival: Values, lapse: Values, line: tuple[float, float, float, float]
) -> Values:
    """survival x (1 - lapse x the multiple), arranged to make few passes over the paths. The fund is above 0."""
    intercept, slope, low, high = line
    staying = clipped(guarantee / fund, low, high)
    lapsing = survival * lapse
    staying *= lapsing * slope
    staying += survival - lapsing * intercept
    return staying
