"""A discrete delta hedge, with its errors and transaction costs. Desmedt, Chenut and Walhin, equations 7 to 13."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, exp, frexp

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from xlcalc.arrays import Array
from xlcalc.cache import cached
from xlcalc.domains import STEPS_PER_YEAR, VOLATILITY, Domain, check_fields, within
from xlcalc.errors import RangeError
from xlcalc.markets.blocks import map_on_threads
from xlcalc.valuation.contract import Contract
from xlcalc.valuation.gmdb.black_scholes import Puts
from xlcalc.valuation.gmdb.group import Experience
from xlcalc.valuation.projection import Projection

__all__ = ["DeltaHedge", "Hedge", "HedgeAccount", "Hedger"]

_GRID_POINTS, _GRID_PARTS = 4_096, 8
_GRID_DEVIATIONS = 6  # further from the money, a put's holdings are within 1e-9 of their limits
_CELLS_AT_ONCE = 160_000  # fewer would leave threads waiting for Python's lock, and more would leave the cache


@dataclass(frozen=True)
class DeltaHedge:
    """Black-Scholes deltas at the volatility `sigma`, whatever the market does. By default it trades every step."""

    sigma: float = within(VOLATILITY)
    transaction_cost: float = within(Domain(0, 0.1, percent=True), default=0.0)
    """A share of the value of the stock that is bought or sold."""
    rebalances_per_year: int | None = within(STEPS_PER_YEAR, default=None)

    def __post_init__(self) -> None:
        check_fields(self)

    def interval(self, steps_per_year: int) -> int:
        """The steps from one trade to the next."""
        rebalances = int(self.rebalances_per_year or steps_per_year)
        if steps_per_year % rebalances:
            raise RangeError(
                f"rebalances_per_year must divide steps_per_year ({steps_per_year}), got {rebalances}; "
                "to trade more often, take more steps"
            )
        return steps_per_year // rebalances


@dataclass(frozen=True)
class HedgeAccount:
    """A row for each time and a column for each path."""

    value: Array
    """The Black-Scholes price of the claims still to come."""
    units: Array
    """Of the index, after any trade."""
    errors: Array
    """What must be added to the old hedge to pay the claims and buy the new one."""
    transaction_costs: Array


class Hedger:
    """Runs a hedge from a table of one survivor's holdings, by time and by the log of fund / guarantee."""

    def __init__(self, contract: Contract, rate: float, hedge: DeltaHedge, steps_per_year: int) -> None:
        self._interval, self._cost = hedge.interval(steps_per_year), hedge.transaction_cost
        self._accumulation = exp(rate / steps_per_year)
        self._grid = _grid(contract, rate, hedge.sigma, steps_per_year)
        self._bonds, self._deltas = _holdings_table(contract, rate, hedge.sigma, steps_per_year)

    def account(self, paths: Experience) -> HedgeAccount:
        """Equation 7 should not multiply by N again, and the last transaction cost is that of closing the hedge."""
        times = np.arange(len(paths.fund))[:, np.newaxis]
        bonds, deltas = self._holdings(times, np.log(paths.fund / paths.guarantee))
        stock = paths.in_force * deltas * paths.fund
        value = paths.in_force * bonds * paths.guarantee + stock
        units = (stock / paths.index)[times[:, 0] // self._interval * self._interval]
        units[-1] = 0
        in_bonds = (value - units * paths.index)[:-1]
        errors = value + paths.claims
        errors[0] = 0
        errors[1:] -= units[:-1] * paths.index[1:] + in_bonds * self._accumulation
        return HedgeAccount(value, units, errors, self._cost * paths.index * np.abs(np.diff(units, axis=0, prepend=0)))

    def restarted(self, paths: Experience, start: int, funds: Array) -> Array:
        """What the hedge adds to the claims after a step, valued then, if every path goes on from each of some funds.

        The result is (funds, paths).
        """
        return self.each_restarted(paths, [(start, funds)])[0]

    def each_restarted(self, paths: Experience, restarts: Sequence[tuple[int, Array]]) -> list[Array]:
        """`restarted` for each of several steps and their funds. The steps rise, by whole intervals between trades.

        The hedging errors telescope: they add up to the claims, less the gains on the stock, less the value of the
        hedge at the start. So only deltas are needed along the way.
        """
        trades = _Trades(paths, self._deltas, self._spacing, self._accumulation, self._cost, self._interval)
        counts = [len(funds) for _, funds in restarts]
        starts = np.repeat([start for start, _ in restarts], counts)
        funds, guarantees = np.hstack([funds for _, funds in restarts])[:, np.newaxis], paths.guarantee[starts]
        log_moneyness = np.log(funds / guarantees)
        bonds, deltas = self._holdings(starts[:, np.newaxis], log_moneyness)
        held, positions = bonds * guarantees + deltas * funds, self._position(log_moneyness)
        costs = np.empty((len(starts), paths.fund.shape[1]))
        for first in range(0, len(starts), size := ceil(_CELLS_AT_ONCE / costs.shape[1])):
            rows = slice(first, first + size)
            np.multiply(trades.losses(starts[rows], positions[rows]), funds[rows], out=costs[rows])
            costs[rows] -= held[rows] * paths.in_force[starts[rows]]
        return np.split(costs, np.cumsum(counts)[:-1])

    @property
    def _spacing(self) -> float:
        return float(self._grid[-1] - self._grid[0]) / (_GRID_POINTS - 1)

    def _position(self, log_moneyness: Array) -> Array:
        position: Array = (log_moneyness - self._grid[0]) / self._spacing
        return position

    def _holdings(self, times: np.ndarray, log_moneyness: Array) -> tuple[Array, Array]:
        """Linear between the table's points, and level beyond its ends."""
        position = self._position(log_moneyness).clip(0, _GRID_POINTS - 1.000001)
        below = position.astype(np.intp)
        share, cells = np.subtract(position, below, out=position), below + times * _GRID_POINTS

        def between(table: Array) -> Array:
            lower: Array = table.take(cells, mode="clip")
            rise = table.ravel()[1:].take(cells, mode="clip")
            rise -= lower
            rise *= share
            lower += rise
            return lower

        return between(self._bonds), between(self._deltas)


class _Trades:
    """What a hedge loses on its stock, costs included, with the delta at the nearest point of a table.

    This is most of the time that a premium takes, so it makes as few passes over the paths as it can. Positions in
    the table are in fixed point, which is quicker to round down. A trade's size |new - old| is written as
    2 max(new, old) - new - old, whose last two terms join the gains as one weight on each date's units.
    """

    def __init__(
        self, paths: Experience, deltas: Array, spacing: float, accumulation: float, cost: float, interval: int
    ) -> None:
        self._deltas, self._cost, self._interval, self._last = deltas, cost, interval, len(paths.fund) - 1
        self._funds, self._interest = paths.fund, accumulation ** np.arange(self._last + 1.0)[:, np.newaxis]
        moved = paths.fund / paths.guarantee
        np.log(moved, out=moved)
        moved /= spacing
        moved.clip(-1e12, 1e12, out=moved)
        self._reach = 2 * max(moved.max(), -moved.min()) + _GRID_POINTS  # from further off, no path meets the table
        self._bits = 60 - frexp(self._reach)[1]
        self._moved = self._fixed_point(moved)
        self._units_per_delta = np.divide(paths.fund, paths.index, out=moved)
        self._units_per_delta *= paths.in_force
        price = paths.index / self._interest
        self._on_units = price[np.minimum(np.arange(self._last + 1) + interval, self._last)]
        self._on_units *= -(1 + cost) / (1 - cost)
        self._on_units += price
        self._on_units *= 1 - cost
        self._on_larger = np.multiply(price, 2 * cost, out=price)

    def losses(self, starts: NDArray[np.intp], positions: Array) -> Array:
        """For each row, of a fund of 1 that stands at a position at one of some rising steps, and valued then.

        Units are never above 0, so the closing trade needs no term of its own.
        """
        origins = self._fixed_point(positions.clip(-self._reach, self._reach) + 0.5) - self._moved[starts]
        all_cells, (totals, *pair) = np.empty_like(origins), np.zeros((3, *origins.shape))
        times, before = range(starts[0], self._last, self._interval), 0
        for time, begun in zip(times, np.searchsorted(starts, times, "right").tolist(), strict=True):
            cells, total, held, units = all_cells[:begun], totals[:begun], pair[0][:begun], pair[1][:begun]
            np.add(origins[:begun], self._moved[time], out=cells)
            cells >>= self._bits
            self._deltas[time].take(cells, mode="clip", out=units)
            units *= self._units_per_delta[time]
            if self._cost:
                np.maximum(units, held, out=held)
                if begun > before:  # these rows already hold their hedge, so this takes back the cost of buying it
                    held[before:] = units[before:] / 2
                held *= self._on_larger[time]
                total += held
            total += np.multiply(units, self._on_units[time], out=held)
            pair, before = pair[::-1], begun
        losses: Array = totals * (self._interest[starts] / self._funds[starts])
        return losses

    def _fixed_point(self, positions: Array) -> NDArray[np.int64]:
        fixed = np.empty(positions.shape, np.int64)
        np.multiply(positions, 2.0**self._bits, out=fixed, casting="unsafe")
        return fixed


def _grid(contract: Contract, rate: float, sigma: float, steps_per_year: int) -> Array:
    puts = Puts(contract, rate, sigma, Projection(contract, steps_per_year).times[1:])
    reach = puts.deviation * (_GRID_DEVIATIONS + puts.deviation / 2) + 1e-3
    return np.linspace((puts.at_the_money - reach).min(), (puts.at_the_money + reach).max(), _GRID_POINTS)


@cached
def _holdings_table(contract: Contract, rate: float, sigma: float, steps_per_year: int) -> Array:
    """Bonds for 1 of guarantee, and deltas: (2, times, grid).

    A put depends on the date only through its time to expiry, so each is priced once and then weighted.
    """
    projection = Projection(contract, steps_per_year)
    steps, in_force = projection.steps, projection.in_force[:, np.newaxis]
    due_after = sliding_window_view(np.append(projection.claim_probability, np.zeros(steps)), steps)
    weights = np.divide(due_after, in_force, out=np.zeros(due_after.shape), where=in_force > 0)
    puts = Puts(contract, rate, sigma, projection.times[1:, np.newaxis])
    parts = np.split(_grid(contract, rate, sigma, steps_per_year), _GRID_PARTS)
    holdings = np.concatenate(list(map_on_threads(lambda part: np.array(puts.holdings(part)), parts)), axis=-1)
    table: Array = weights @ holdings
    return table


Hedge = DeltaHedge  # a released name
