"""A portfolio's cash flows in each year: their means over the scenarios, or those of one."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np

from xlcalc.arrays import Array, Values, applies
from xlcalc.domains import Domain
from xlcalc.markets.blocks import map_on_threads
from xlcalc.valuation.portfolio.batches import Batch, Block, check_finite, on_rows_of, work_items
from xlcalc.valuation.portfolio.policies import Basis, Policy
from xlcalc.valuation.portfolio.results import aimed_basis, checked_steps, chunk_rows
from xlcalc.workers import Workers

_FLOWS = ("death_claims", "living_claims", "rider_charges", "other_charges", "expenses")
_HERE = Workers()


def cash_flows(
    policies: Sequence[Policy],
    basis: Basis,
    scenario: int | None = None,
    *,
    workers: Workers = _HERE,
    progress: Callable[[float], None] = lambda done: None,
) -> dict[str, Array]:
    """Columns with a value for each year from today. `scenario` is counted from 1.

    `in_force` and `fund` are at the year's end, before that day's maturities. Then come the year's cash flows with
    their `net`, and the present value of each, named `pv_` and its name.
    """
    years = ceil(checked_steps(policies, basis) / basis.scenarios.steps_per_year)
    if scenario is None:
        basis = aimed_basis(policies, basis)
    else:
        basis.scenarios.require_plain()
        scenario = int(Domain(1, basis.scenarios.paths, whole=True).check("scenario", scenario))
    rows, total = chunk_rows(policies, basis), np.zeros((years, 2 + 2 * len(_FLOWS)))
    for part in workers.map(_of_chunk, (([policies[at] for at in each], basis, scenario) for each in rows)):
        total[: len(part)] += part
        progress(1 / len(rows))
    check_finite(total)
    columns = {"year": np.arange(1.0, years + 1), "in_force": total[:, 0], "fund": total[:, 1]}
    for prefix, flows in zip(("", "pv_"), np.split(total[:, 2:].T, 2), strict=True):
        death, living, rider, _, expenses = flows
        named = {**dict(zip(_FLOWS, flows, strict=True)), "net": death + living + expenses - rider}
        columns |= {prefix + name: flow for name, flow in named.items()}
    return columns


def _of_chunk(task: tuple[Sequence[Policy], Basis, int | None]) -> Array:
    policies, basis, scenario = task
    scenarios = basis.scenarios
    chances = np.ones(scenarios.paths) if scenarios.weights is None else scenarios.weights.values
    paths, chances = (None, chances / chances.sum()) if scenario is None else (np.array([scenario - 1]), np.ones(1))
    steps = scenarios.steps(max(policy.contract.term for policy in policies))
    total = np.zeros((ceil(steps / scenarios.steps_per_year), 2 + 2 * len(_FLOWS)))
    for items in work_items(policies, basis, paths):
        for part in map_on_threads(lambda item: _of_batch(item[1], item[3], chances[item[2]]), items):
            total[: len(part)] += part
    return total


def _of_batch(batch: Batch, block: Block, chances: Array) -> Array:
    """Each year's figures on the block's paths, times the paths' probabilities: (years, figures)."""
    projection, counts, yearly = batch.projection, batch.counts, batch.projection.steps_per_year
    rates = counts * np.hstack([batch.rider_rate, projection.charge_rate - batch.rider_rate]).T
    figures = np.zeros((ceil(projection.steps / yearly), 2 + 2 * len(_FLOWS)))

    def add(year: Array, column: int, amounts: Array, discount: Values) -> None:
        weighted = amounts * chances
        year[2 + column] += weighted.sum()
        year[2 + len(_FLOWS) + column] += (weighted * discount).sum()

    steps = zip(batch.follow(block), *block.discounts, strict=False)
    with on_rows_of(block.width):
        for at, ((date, state, flows), start, end) in enumerate(steps):
            year = figures[at // yearly]
            for column, claim in enumerate((flows.death_claim, flows.living_claim)):
                if applies(claim):
                    add(year, column, counts @ claim, end)
            for column, charges in enumerate(rates @ (flows.opening_fund * flows.in_force), 2):
                add(year, column, charges, start)
            for column, amount in ((2, flows.fee), (4, date.expense)):
                if applies(amount):
                    add(year, column, counts @ (amount * flows.in_force), start)
            if (at + 1) % yearly == 0:
                year[:2] = [(counts @ held * chances).sum() for held in (flows.staying, flows.staying * state.fund)]
    return figures
