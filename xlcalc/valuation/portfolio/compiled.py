"""The projection's step, compiled by numba: the "fast" extra. Only a large book imports this.

The rules are all in `valuation.step`. Here are the loops that numpy's arrays otherwise stand for. One policy runs from
today to maturity on one tile of paths, which is as wide as the `lanes`, so that its state never leaves the processor.
"""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import overload, register_jitable
from numba.np.unsafe.ndarray import to_fixed_tuple

from xlcalc import arrays
from xlcalc.arrays import Array, Values, greater, lesser
from xlcalc.decrements import lapse
from xlcalc.markets.steps import MarketStep
from xlcalc.valuation import riders, step
from xlcalc.valuation.portfolio import lanes
from xlcalc.valuation.portfolio.lanes import LANES, WIDTH, any_lane, choose, load, spread, store
from xlcalc.valuation.projection import Projection
from xlcalc.valuation.step import Date, State, Terms, Totals, add_up, advance_in_units, net_cost

_TERMS, _DATE = len(Terms._fields), len(Date._fields)
_NO_EVENTS = (0.0,) * (_DATE - 3)

_INLINED: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "_nrt": False}  # so no references are counted
_ON_LANES: dict[Callable[..., Any], Callable[..., Any]] = {
    greater: lambda first, second: choose(second > first, second, first),
    lesser: lambda first, second: choose(first > second, second, first),
    arrays.times: lambda amount, factor: amount * factor,
    arrays.excess: lambda amount, cover: greater(amount - cover, 0.0),
    arrays.clipped: lambda value, low, high: lesser(greater(value, low), high),
    arrays.either: lambda condition, if_so, if_not: choose(condition, if_so, if_not),
}
_PAYMENTS = (riders.death_payment, riders.maturity_payment, riders.renew, riders.withdraw)
_inlined = register_jitable(**_INLINED)


@overload(arrays.applies, _INLINED, strict=False)
def _applies(amount: Any) -> Any:
    return (lambda amount: any_lane(amount)) if amount == LANES else (lambda amount: amount != 0)


def _stand_in(on_arrays: Callable[..., Any], on_lanes: Callable[..., Any]) -> None:
    overload(on_arrays, _INLINED, strict=False)(lambda *types: on_lanes)


for _pair in _ON_LANES.items():
    _stand_in(*_pair)
for _shared in (
    *_PAYMENTS,
    lapse.staying_share,
    step.left_in_force,
    step.start_step,
    step.end_step,
    advance_in_units,
    add_up,
    net_cost,
):
    _inlined(_shared)


class _Policies(NamedTuple):
    """A row for each policy."""

    terms: Array
    opening: Array
    dates: Array
    """(fields, steps, policies)."""
    usual: Array
    """The first three fields again, in the order that they are read: (policies, steps, 3)."""
    quiet: Any
    """Whether a step has no others: (policies, steps)."""
    steps: Any
    rider_rate: Array
    counts: Array
    held: Any
    """How many funds it holds. In the next three these come first."""
    funds: Any
    shares: Array
    keep: Array


class _Paths(NamedTuple):
    """What every policy shares. The first three are `tiled`."""

    prices: Array
    """A row for each fund and step."""
    discounts: Array
    """A row for each step's start and end. There are none if every path has the same."""
    changes: Array
    """Of the policies' deficiency together in each step, to be filled in. There are no rows if it is not wanted."""
    same_discounts: Array
    """(steps, 2), where every path has the same."""


class _Work(NamedTuple):
    """One policy on one tile."""

    policies: _Policies
    policy: int
    terms: Terms
    shares: Array
    """Its shares of the funds, from which each step's charges are taken in place."""
    tile: _Paths
    worth: Values


class _Running(NamedTuple):
    """What one policy carries from step to step on one tile."""

    state: State
    units: Values
    price: Values
    totals: Totals
    net: Values
    worst: Values


def run_batch(
    projection: Projection,
    market: Sequence[MarketStep],
    discounts: tuple[list[Values], list[Values]],
    prices: Array,
    holdings: tuple[Array, Array],
    rider_rate: Array,
    counts: Array | None,
) -> tuple[Totals, Array, Array]:
    """What `Batch.run` gives. `prices` are `tiled`, and `counts` are given if the greatest deficiency is wanted."""
    size, width = len(rider_rate), market[0].growth.shape[-1]
    dates, last = _dates(projection), projection.schedule.maturity[:, :, 0].argmax(axis=0)
    worth = np.ones((size, len(prices) * WIDTH))
    for at in np.unique(last).tolist():
        if np.ndim(due := projection.worth(at, market[at])):
            worth[last == at, :width] = due[last == at]
    terms, opening = (
        np.hstack([np.broadcast_to(column, (size, 1)) for column in columns], dtype=np.float64)
        for columns in (projection.terms, projection.opening[0])
    )
    quiet, weights = ~dates[3:].any(axis=0).T.copy(), np.ones(size) if counts is None else counts
    funds = _funds_held(*holdings, prices.shape[1])
    policies = _Policies(
        terms, opening, dates, dates[:3].T.copy(), quiet, last + 1, rider_rate.ravel(), weights, *funds
    )
    changes = np.zeros((len(prices), 0 if counts is None else projection.steps, WIDTH))
    totals = np.empty((len(Totals._fields) + 1, *worth.shape))
    by_step = _by_step(discounts, projection.steps)
    by_path = tiled(by_step) if by_step.shape[-1] > 1 else np.empty((len(prices), 0, 2, WIDTH))
    _kernel(policies, _Paths(prices, by_path, changes, by_step[..., 0].copy()), worth, totals)
    return Totals(*totals[:-1, :, :width]), totals[-1, :, :width], np.hstack(list(changes))[:, :width].cumsum(axis=0)


def tiled(values: Array) -> Array:
    """(..., paths) as (tiles, ..., WIDTH), from where a line of the cache starts. The last path fills any room left."""
    firsts = range(0, values.shape[-1], WIDTH)
    room = np.empty(len(firsts) * values[..., 0].size * WIDTH + 8)
    tiles = room[-room.ctypes.data % 64 // 8 :][: room.size - 8].reshape(len(firsts), *values.shape[:-1], WIDTH)
    tiles[-1] = values[..., -1:]
    for tile, first in zip(tiles, firsts, strict=True):
        tile[..., : values.shape[-1] - first] = values[..., first : first + WIDTH]
    return tiles


def _dates(projection: Projection) -> Array:
    dates = np.zeros((_DATE, projection.steps, len(projection.contracts), 1))
    for table, name in zip(dates, Date._fields, strict=True):
        if name == "owed":
            table[0] = projection.opening[1]
        elif name != "anniversary" or projection.terms.ratchet:
            table[:] = getattr(projection.schedule, name)
    return dates[..., 0]


def _funds_held(shares: Array, keep: Array, priced: int) -> tuple[Any, Any, Array, Array]:
    """With one index only one fund is `priced`, and they all follow it."""
    order = np.argsort(shares == 0, axis=1, kind="stable")
    shares, keep = (np.take_along_axis(each, order, axis=1) for each in (shares, keep))
    return np.count_nonzero(shares, axis=1), np.minimum(order, priced - 1), shares, keep


def _by_step(discounts: tuple[list[Values], list[Values]], steps: int) -> Array:
    """(steps, 2, paths), or (steps, 2, 1) if every path has the same."""
    starts, ends = (each[:steps] for each in discounts)
    first = np.broadcast_to(starts[0], np.shape(ends[0]))
    return np.stack([[first, *starts[1:]], ends], axis=1).reshape(steps, 2, -1)


def _compile(source: str) -> Any:
    """numba keeps the result on disk until this file or `source` changes."""

    def kernel(policies: _Policies, paths: _Paths, worth: Array, totals: Array) -> str:
        """Fill in `totals`, then the greatest deficiency. They and `worth` at maturity are by policy and path."""
        size, tiles = len(policies.terms), len(paths.prices)
        for tile in range(tiles):
            own = _Paths(paths.prices[tile], paths.discounts[tile], paths.changes[tile], paths.same_discounts)
            shares = policies.shares.copy()
            for policy in range(size):
                terms, at_maturity = to_fixed_tuple(policies.terms[policy], _TERMS), load(worth, policy * tiles + tile)
                run = _run(_Work(policies, policy, Terms(*terms), shares[policy], own, at_maturity))
                for figure in range(len(run.totals)):
                    store(totals, (figure * size + policy) * tiles + tile, run.totals[figure])
                store(totals, (len(run.totals) * size + policy) * tiles + tile, run.worst)
        return source

    compiled = njit(kernel, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # there may be no folder to write to
        compiled.enable_caching()
    return compiled


def _run(work: _Work) -> _Running:
    """From today to maturity. Each branch is compiled for what it knows, and leaves out what that does not need."""
    policies, policy, terms = work.policies, work.policy, work.terms
    fund, guarantee, balance, withdrawn, in_force = policies.opening[policy]
    state, nil = State(spread(fund), spread(guarantee), spread(balance), spread(withdrawn), spread(in_force)), spread(0)
    run, at = _Running(state, state.fund, spread(1), Totals(nil, nil, nil, nil), nil, nil), 0
    while at < policies.steps[policy]:
        if len(work.tile.changes) or terms.may_all_lapse or not terms.dynamic_lapse:  # noqa: SIM114
            run, at = _quiet_steps(work, at, run)
        elif terms.withdraws or terms.may_empty:  # noqa: SIM114
            run, at = _quiet_steps(work, at, run)
        elif terms.pays_on_death:
            run, at = _quiet_steps(work, at, run)
        else:
            run, at = _quiet_steps(work, at, run)
        run, at = _step(work, Date(*to_fixed_tuple(policies.dates[:, at, policy], _DATE)), at, run), at + 1
    return run


def _quiet_steps(work: _Work, at: int, run: _Running) -> tuple[_Running, int]:
    """Up to the next step in which something falls due, as the maturity does."""
    usual = work.policies.usual[work.policy]
    while work.policies.quiet[work.policy, at]:
        date = Date(*((usual[at, 0], usual[at, 1], usual[at, 2]) + _NO_EVENTS))  # noqa: RUF005
        run, at = _step(work, date, at, run), at + 1
    return run, at


def _step(work: _Work, date: Date, at: int, run: _Running) -> _Running:
    policies, policy, terms, shares, tile, worth = work
    price, net, worst = spread(0), run.net, run.worst
    for place in range(policies.held[policy]):
        shares[place] *= policies.keep[policy, place]
        price += shares[place] * load(tile.prices, policies.funds[policy, place] * tile.prices.shape[1] + at)
    state, flows, units = advance_in_units(terms, date, run.state, run.units, (run.price, price), worth, 1.0)
    if len(tile.discounts):
        start, end = load(tile.discounts, 2 * at), load(tile.discounts, 2 * at + 1)
    else:
        start, end = spread(tile.same_discounts[at, 0]), spread(tile.same_discounts[at, 1])
    totals = add_up(run.totals, date, flows, start, end)
    if len(tile.changes):
        net = net_cost(totals, policies.rider_rate[policy])
        store(tile.changes, at, load(tile.changes, at) + policies.counts[policy] * (net - run.net))
        worst = greater(worst, net)
    return _Running(state, units, price, totals, net, worst)


for _loop in (_run, _quiet_steps, _step):
    _inlined(_loop)
_kernel = _compile(sha256("".join(map(inspect.getsource, (arrays, lanes, lapse, riders, step))).encode()).hexdigest())
