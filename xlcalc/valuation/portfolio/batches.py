"""Project some policies over every block of paths, in batches of like ones, and add up their present values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from itertools import groupby, pairwise, repeat
from math import ceil
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlcalc.arrays import Array, Values, applies
from xlcalc.cache import CACHE
from xlcalc.errors import InputError, RangeError
from xlcalc.markets.blocks import BLOCK, map_on_threads
from xlcalc.markets.steps import MarketStep
from xlcalc.valuation.portfolio.policies import Basis, Policy
from xlcalc.valuation.projection import Projection, batch_key
from xlcalc.valuation.step import Date, Flows, State, Totals, add_up, advance_in_units, net_cost
from xlcalc.workers import has_numba, thread_count

_BATCH_VALUES = 35_000  # policies x paths: enough to repay Python's work, and few enough for the processor's cache
_COMPILED_POLICIES = 120  # in a batch: enough to repay loading a tile's prices
_BUFFER = 256

Paths = NDArray[np.intp]


class PresentValues(NamedTuple):
    """For all the policies in each row: (policies, paths)."""

    claims: Array
    charges: Array
    rider_charges: Array
    net: Array
    expenses: Array
    greatest: Array
    """The greatest deficiency, if it was asked for."""


@dataclass(frozen=True)
class Block:
    """A block of paths, or some of them."""

    steps: list[MarketStep]
    prices: Array
    """What 1 grows to in each fund by each step's end, before charges: (steps, funds, paths).

    One index is priced as a single fund. For the compiled step they are cut into tiles.
    """
    last_steps: Paths | None = None
    """If given, cash flows after this many steps on each path are left out."""

    @property
    def width(self) -> int:
        return int(self.steps[0].growth.shape[-1])

    @cached_property
    def discounts(self) -> tuple[list[Values], list[Values]]:
        """Today's value of 1 paid at the start, and at the end, of each step."""
        ends: list[Values] = [step.discount for step in self.steps]
        starts = [1.0, *ends[:-1]]
        if self.last_steps is None:
            return starts, ends
        counted = np.arange(len(ends))[:, None] < self.last_steps
        return list(map(np.multiply, starts, counted)), list(map(np.multiply, ends, counted))


class Batch:
    """Like policies, projected together."""

    def __init__(self, policies: Sequence[Policy], basis: Basis) -> None:
        self.policies = policies
        self.projection = projection = Projection([p.contract for p in policies], basis.scenarios.steps_per_year)
        self.funds = max(1, *(len(policy.holdings) for policy in policies))
        self.counts = np.array([policy.policies for policy in policies], dtype=np.float64)
        self.rider_rate = projection.charge_rate * projection.each(lambda c: c.charge and c.rider_charge / c.charge)

    @cached_property
    def holdings(self) -> tuple[Array, Array]:
        """Each fund's share of a policy today, and the share of that fund which the charges leave in a step."""
        amounts, charges = np.zeros((2, len(self.policies), self.funds))
        for row, policy in enumerate(self.policies):
            # A fund that has run out is spread evenly, in case it is topped up.
            held = policy.holdings if any(policy.holdings) else (1.0,) * max(1, len(policy.holdings))
            amounts[row, : len(held)], charges[row, : len(policy.fund_charges)] = held, policy.fund_charges
        keep = (1 - charges) ** (1 / self.projection.steps_per_year) * self.projection.terms.keep
        return amounts / amounts.sum(axis=1, keepdims=True), keep

    def follow(self, block: Block, discounts: Sequence[float] = ()) -> Iterator[tuple[Date, State, Flows]]:
        """Each step, with the state at its end and what flowed in it. Probabilities carry any `discounts` given."""
        projection, (shares, keep) = self.projection, self.holdings
        terms, state = projection.terms, projection.opening[0]
        # Where it can, a policy's whole fund is one unit, which saves multiplying until cash first moves.
        units, price = (1.0, state.fund) if state.fund.all() else (state.fund, 1.0)
        shares = shares * price
        steps = zip(projection.dates, block.steps, block.prices, discounts or repeat(1.0), strict=False)
        for at, (date, step, prices, v) in enumerate(steps):
            shares, before = shares * keep, price
            price = shares @ prices[: self.funds] if len(prices) > 1 else shares.sum(axis=1, keepdims=True) * prices
            worth = projection.worth(at, step) if applies(date.maturity) else 1.0
            state, flows, units = advance_in_units(terms, date, state, units, (before, price), worth, v)
            yield date, state, flows

    def run(self, block: Block, greatest: bool) -> tuple[Totals, Array, Array]:
        """The totals of one policy in each row, and its greatest deficiency; and the batch's after each step."""
        projection, shape = self.projection, (len(self.policies), block.width)
        totals, worst = Totals(np.zeros(shape), np.zeros(shape), 0.0, 0.0), np.zeros(shape)
        deficiency = np.zeros((projection.steps if greatest else 0, block.width))
        starts, ends = block.discounts
        if np.ndim(ends[-1]):
            steps = zip(self.follow(block), starts, ends, strict=False)
        else:
            steps = zip(self.follow(block, np.divide(ends, starts).tolist()), repeat(1.0), repeat(1.0), strict=False)
        for at, ((date, _, flows), start, end) in enumerate(steps):
            totals = add_up(totals, date, flows, start, end)
            if greatest:
                net = net_cost(totals, self.rider_rate)
                deficiency[at] = np.einsum("p,pn->n", self.counts, net)
                np.maximum(worst, net, out=worst)
        return totals, worst, deficiency

    def run_compiled(self, block: Block, greatest: bool) -> tuple[Totals, Array, Array]:
        """The same as `run`, through numba."""
        paths, counts = (block.steps, block.discounts, block.prices), self.counts if greatest else None
        found: tuple[Totals, Array, Array] = _compiled().run_batch(
            self.projection, *paths, self.holdings, self.rider_rate, counts
        )
        return found

    def present_values(self, totals: Totals, worst: Array) -> PresentValues:
        rates, net = (self.projection.charge_rate, self.rider_rate), net_cost(totals, self.rider_rate)
        charges, rider_charges = (rate * totals.funds + totals.fees for rate in rates)
        return PresentValues(totals.claims, charges, rider_charges, net, totals.expenses, worst)


def _compiled() -> ModuleType:
    try:
        return import_module("xlcalc.valuation.portfolio.compiled")
    except ImportError as error:  # as when numpy is too new for it
        raise InputError(f"numba cannot be loaded ({error}); upgrade it, or set XLCALC_FAST to 0") from None


def project(
    policies: Sequence[Policy],
    basis: Basis,
    greatest: bool = False,
    paths: Paths | None = None,
    last_steps: Paths | None = None,
    fast: bool = False,
) -> tuple[PresentValues, Array]:
    """The present values on every path, or on some `paths` as far as their `last_steps`.

    With `greatest`, also the policies' deficiency together after each step: (steps, paths). With `fast`, the step is
    compiled if numba is at hand.
    """
    fast = fast and has_numba()
    count = basis.scenarios.paths if paths is None else len(paths)
    steps = basis.scenarios.steps(max(policy.contract.term for policy in policies))
    values = np.empty((len(PresentValues._fields), len(policies), count))
    deficiency = np.zeros((steps if greatest else 0, count))

    def run(item: tuple[slice, Batch, slice, Block]) -> Array:
        rows, batch, columns, block = item
        with on_rows_of(block.width):
            totals, worst, by_step = (batch.run_compiled if fast else batch.run)(block, greatest)
            for figure, amounts in zip(values, batch.present_values(totals, worst), strict=True):
                np.multiply(amounts, batch.counts[:, None], out=figure[rows, columns])
        return by_step

    for items in work_items(policies, basis, paths, last_steps, fast):
        for (_, _, columns, _), by_step in zip(items, map_on_threads(run, items), strict=True):
            deficiency[: len(by_step), columns] += by_step
            deficiency[len(by_step) :, columns] += by_step[-1:]
    check_finite(values)
    return PresentValues(*values), deficiency


@contextmanager
def on_rows_of(paths: int) -> Iterator[None]:
    """numpy's settings for a batch. An overflow passes in silence, for `check_finite` to report once."""
    with np.errstate(all="ignore"):
        if paths > _BUFFER:
            np.setbufsize(_BUFFER)  # numpy copies a column into a buffer that is longer than a row, at twice the cost
        yield


def check_finite(values: Array) -> None:
    if not np.isfinite(values).all():
        raise RangeError("the scenarios overflow; check the market's parameters and the terms")


def work_items(
    policies: Sequence[Policy],
    basis: Basis,
    paths: Paths | None = None,
    last_steps: Paths | None = None,
    fast: bool = False,
) -> Iterator[list[tuple[slice, Batch, slice, Block]]]:
    """Each batch with each block, and their rows and columns. The blocks come a few at a time: one for each thread."""
    numbers = np.arange(basis.scenarios.paths) if paths is None else paths
    edges = np.searchsorted(numbers, np.arange(0, basis.scenarios.paths + BLOCK, BLOCK))
    spans = [(block, slice(*edge)) for block, edge in enumerate(pairwise(edges.tolist())) if edge[0] < edge[1]]
    width = max(span.stop - span.start for _, span in spans)
    batches = _batches(policies, basis, _COMPILED_POLICIES if fast else _BATCH_VALUES / width)
    steps, funds = max(batch.projection.steps for _, batch in batches), max(batch.funds for _, batch in batches)

    def load(span: tuple[int, slice]) -> Block:
        number, columns = span
        if paths is None:
            return _whole_block(basis, number, steps, funds, fast)
        market = list(basis.scenarios.market_steps(number, steps, basis.rate, paths[columns] - number * BLOCK))
        return Block(market, _prices(market, basis, funds, fast), None if last_steps is None else last_steps[columns])

    for first in range(0, len(spans), threads := thread_count()):
        group = spans[first : first + threads]
        blocks = zip((columns for _, columns in group), list(map_on_threads(load, group)), strict=True)
        yield [(rows, batch, columns, block) for columns, block in blocks for rows, batch in batches]


def _whole_block(basis: Basis, number: int, steps: int, funds: int, fast: bool) -> Block:
    """Where the paths are few, the funds' prices are kept for the next chunk of policies."""
    market = list(basis.scenarios.market_steps(number, steps, basis.rate))
    kept = CACHE.take(key := (_whole_block, basis, number, funds, fast))
    priced, prices = kept if kept and kept[0] >= steps else (steps, _prices(market, basis, funds, fast))
    if prices.nbytes * ceil(basis.scenarios.paths / BLOCK) <= CACHE.capacity / 4:
        CACHE.put(key, (priced, prices), prices.nbytes)
    return Block(market, prices)


def _prices(market: list[MarketStep], basis: Basis, funds: int, fast: bool) -> Array:
    mix, before = basis.mix(funds) if basis.scenarios.indices > 1 else None, np.ones(1)
    prices = np.empty((len(market), 1 if mix is None else funds, market[0].growth.shape[-1]))
    with np.errstate(all="ignore"):
        for step, row in zip(market, prices, strict=True):
            before = np.multiply(before, step.growth if mix is None else mix @ step.growth, out=row)
    return _compiled().tiled(prices.swapaxes(0, 1)) if fast else prices


def _batches(policies: Sequence[Policy], basis: Basis, most: float) -> list[tuple[slice, Batch]]:
    """Runs of like policies, cut into batches of about equal size."""
    batches, start = [], 0
    for _, alike in groupby(policies, lambda policy: batch_key(policy.contract)):
        run = list(alike)
        size = ceil(len(run) / ceil(len(run) / most))
        for at in range(0, len(run), size):
            batch = run[at : at + size]
            batches.append((slice(start + at, start + at + len(batch)), Batch(batch, basis)))
        start += len(run)
    return batches
