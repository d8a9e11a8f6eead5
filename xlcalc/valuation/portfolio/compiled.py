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
from xlcalc.valuation.portfolio.lanes import LANES, WIDTH, any_lane, choose, fused, load, spread, store
from xlcalc.valuation.projection import Projection
from xlcalc.valuation.step import Date, State, Terms, Totals, add_up, advance_in_units, net_cost

_TERMS, _DATE = len(Terms._fields), len(Date._fields)
_NO_EVENTS = (0.0,) * (_DATE - 3)

_INLINED: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "_nrt": False}  # so no references are counted
_ON_LANES: dict[Callable[..., Any], Callable[..., Any]] = {
    greater: lambda first, second: choose(second > first, second, first),
    lesser: lambda first, second: choose(first > second, second, first),
    arrays.excess: lambda amount, cover: greater(amount - cover, 0.0),
    arrays.ratio_within: lambda top, bottom, low, high: lesser(greater((top + 1e-200) / bottom, low), high),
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
    quiet: Any
    """Whether a step has only the first three fields of its date: (policies, steps)."""
    steps: Any
    rider_rate: Array
    counts: Array
    held: Any
    """How many funds it holds. In the next three these come first."""
    funds: Any
    shares: Array
    keep: Array


class _Paths(NamedTuple):
    """Each is `tiled`, and has a row for each step."""

    prices: Array
    discounts: Array
    """From the step's start and from its end. One tile serves for all if they are the same on every path."""
    changes: Array
    """In the policies' deficiency together, to be filled in. There are no rows if it is not wanted."""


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
    funds = _funds_held(*holdings, prices.shape[2])
    policies = _Policies(terms, opening, dates, quiet, last + 1, rider_rate.ravel(), weights, *funds)
    changes = np.zeros((len(prices), 0 if counts is None else projection.steps, WIDTH))
    totals = np.empty((len(Totals._fields) + 1, *worth.shape))
    _kernel(policies, _Paths(prices, tiled(_by_path(discounts, projection.steps)), changes), worth, totals)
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
        else:
            table[:] = getattr(projection.schedule, name)
    return dates[..., 0]


def _funds_held(shares: Array, keep: Array, priced: int) -> tuple[Any, Any, Array, Array]:
    """With one index only one fund is `priced`, and they all follow it."""
    order = np.argsort(shares == 0, axis=1, kind="stable")
    shares, keep = (np.take_along_axis(each, order, axis=1) for each in (shares, keep))
    return np.count_nonzero(shares, axis=1), np.minimum(order, priced - 1), shares, keep


def _by_path(discounts: tuple[list[Values], list[Values]], steps: int) -> Array:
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
            own = _Paths(paths.prices[tile], paths.discounts[tile % len(paths.discounts)], paths.changes[tile])
            shares = policies.shares.copy()
            for policy in range(size):
                run = _run(policies, policy, shares[policy], own, load(worth, policy * tiles + tile))
                for figure in range(len(run.totals)):
                    store(totals, (figure * size + policy) * tiles + tile, run.totals[figure])
                store(totals, (len(run.totals) * size + policy) * tiles + tile, run.worst)
        return source

    compiled = njit(kernel, nogil=True, error_model="numpy")
    with suppress(RuntimeError):  # there may be no folder to write to
        compiled.enable_caching()
    return compiled


def _run(policies: _Policies, policy: int, shares: Array, tile: _Paths, worth: Values) -> _Running:
    """One policy to its maturity. The quiet steps are compiled apart, and so leave out all that they do not need."""
    terms, dates = Terms(*to_fixed_tuple(policies.terms[policy], _TERMS)), policies.dates[:, :, policy]
    fund, guarantee, balance, withdrawn, in_force = policies.opening[policy]
    state, nil = State(spread(fund), spread(guarantee), spread(balance), spread(withdrawn), spread(in_force)), spread(0)
    run, at = _Running(state, state.fund, spread(1), Totals(nil, nil, nil, nil), nil, nil), 0
    while at < policies.steps[policy]:
        while policies.quiet[policy, at]:  # which a maturity never is
            date = Date(*((dates[0, at], dates[1, at], dates[2, at]) + _NO_EVENTS))  # noqa: RUF005
            run, at = _step(policies, policy, shares, tile, worth, terms, date, at, run), at + 1
        date = Date(*to_fixed_tuple(dates[:, at], _DATE))
        run, at = _step(policies, policy, shares, tile, worth, terms, date, at, run), at + 1
    return run


def _step(
    policies: _Policies,
    policy: int,
    shares: Array,
    tile: _Paths,
    worth: Values,
    terms: Terms,
    date: Date,
    at: int,
    run: _Running,
) -> _Running:
    """The step's charges are taken from the policy's `shares` of the funds, in place."""
    price, net, worst, first = spread(0), run.net, run.worst, at * tile.prices.shape[1]
    for place in range(policies.held[policy]):
        shares[place] *= policies.keep[policy, place]
        price = fused(shares[place], load(tile.prices, first + policies.funds[policy, place]), price)
    state, flows, units = advance_in_units(terms, date, run.state, run.units, (run.price, price), worth)
    totals = add_up(run.totals, date, flows, load(tile.discounts, 2 * at), load(tile.discounts, 2 * at + 1))
    if len(tile.changes):
        net = net_cost(totals, policies.rider_rate[policy])
        store(tile.changes, at, load(tile.changes, at) + policies.counts[policy] * (net - run.net))
        worst = greater(worst, net)
    return _Running(state, units, price, totals, net, worst)


_inlined(_step)
_inlined(_run)
_kernel = _compile(sha256("".join(map(inspect.getsource, (arrays, lanes, lapse, riders, step))).encode()).hexdigest())
