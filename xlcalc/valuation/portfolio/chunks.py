"""The work on one chunk of policies: the unit that goes to a worker. Memory depends on its size alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlcalc import risk
from xlcalc.arrays import Array
from xlcalc.markets import Lognormal, Scenarios, SuppliedScenarios
from xlcalc.markets.curve import shifted
from xlcalc.markets.shifts import shift_rates
from xlcalc.valuation.contract import Contract
from xlcalc.valuation.portfolio.batches import Paths, PresentValues, project
from xlcalc.valuation.portfolio.policies import Basis, Policy

_QUICK_PATH_STEPS = 1_000_000
_FUND_BUMP, _RATE_BUMP = 0.01, 0.0001

MEANS = ("claims", "charges", "rider_charges", "net", "expenses")
GREEKS = ("delta", "rho")


@dataclass(frozen=True)
class Chunk:
    policies: Sequence[Policy]
    basis: Basis
    greeks: bool = False
    keeps_net: bool = False
    fast: bool = False
    by_policy: bool = True
    """Whether each policy's own figures are wanted."""


@dataclass(frozen=True)
class ChunkValues:
    by_policy: dict[str, Array]
    by_scenario: Array
    """The present values of each of the `MEANS`: (figures, paths)."""
    deficiency: Array
    """For the greatest deficiency, the present value of the net cost up to each step's end: (steps, paths)."""
    net: Array | None
    """If it is to be kept, each policy's net cost: (policies, paths)."""


@dataclass(frozen=True)
class Tail:
    """The scenarios that make up the portfolio's CTEs."""

    paths: Paths
    weights: Array
    """For each level, each of those scenarios' weight in the CTE: (levels, paths)."""
    steps: Paths | None
    """For the greatest deficiency, the number of steps to each one's worst date."""


def warm_up(fast: bool) -> None:
    """Value one policy, so that this process has loaded all that a chunk needs."""
    project([Policy(Contract(fund=1.0, term=2.0))], Basis(Scenarios(Lognormal(0.0, 0.1), paths=2), 0.0), fast=fast)


def draw_ahead(longest: Policy, basis: Basis, fast: bool) -> None:
    """Value a book's longest policy if that is quick, so that this process has the scenarios ready for the rest."""
    scenarios = basis.scenarios
    if not scenarios.needs_aim and scenarios.paths * scenarios.steps(longest.contract.term) <= _QUICK_PATH_STEPS:
        project([longest], basis, fast=fast)


def value_chunk(chunk: Chunk) -> ChunkValues:
    values, deficiency = project(chunk.policies, chunk.basis, chunk.basis.takes_greatest, fast=chunk.fast)
    by_policy = _by_policy(values, chunk.basis) if chunk.by_policy else {}
    if chunk.greeks:
        by_policy |= zip(GREEKS, _greeks(chunk.policies, chunk.basis, chunk.fast), strict=True)
    by_scenario = np.array([getattr(values, name).sum(axis=0) for name in MEANS])
    return ChunkValues(by_policy, by_scenario, deficiency, values.net if chunk.keeps_net else None)


def _by_policy(values: PresentValues, basis: Basis) -> dict[str, Array]:
    """What the paths are too few to tell is left out."""
    weights, figures = basis.scenarios.weights, {}
    for name in MEANS:
        figures[name] = risk.means(getattr(values, name), weights)
        if basis.scenarios.paths > 1:
            figures[f"{name}_error"] = risk.mean_errors(getattr(values, name), weights)
    if basis.has_tails:
        found = risk.tails_at(values.greatest if basis.takes_greatest else values.net, basis.levels, weights)
        for prefix, tails in zip(("", "capital_"), found, strict=True):
            figures[f"{prefix}quantile_alone"], figures[f"{prefix}cte_alone"] = tails
    return figures


def tail_shares(task: tuple[Chunk, Tail]) -> Array:
    """Each policy's part in each of the portfolio's CTEs: (policies, levels)."""
    chunk, tail = task
    values, _ = project(chunk.policies, chunk.basis, paths=tail.paths, last_steps=tail.steps, fast=chunk.fast)
    shares: Array = np.einsum("pn,ln->pl", values.net, tail.weights)
    return shares


def _greeks(policies: Sequence[Policy], basis: Basis, fast: bool) -> tuple[Array, Array]:
    """Central differences of the mean net cost on the same scenarios, with the guarantees held as they are."""

    def net(moved: Sequence[Policy], on: Basis) -> Array:
        return risk.means(project(moved, on, fast=fast)[0].net, basis.scenarios.weights)

    def with_funds(change: float) -> list[Policy]:
        return [
            replace(p, contract=c.changed(fund=c.fund * (1 + change), guarantee=c.initial_guarantee))
            for p in policies
            for c in [p.contract]
        ]

    def with_rates(change: float) -> Basis:
        scenarios, market = basis.scenarios, basis.scenarios.market
        # Supplied returns stay as they are, so there rho is that of the discounting alone.
        if not isinstance(market, SuppliedScenarios):
            scenarios = shift_rates(scenarios, change)
        elif market.rates is not None:
            scenarios = replace(scenarios, market=replace(market, rates=np.expm1(np.log1p(market.rates) + change)))
        return replace(basis, scenarios=scenarios, rate=None if basis.rate is None else shifted(basis.rate, change))

    rho = (net(policies, with_rates(_RATE_BUMP)) - net(policies, with_rates(-_RATE_BUMP))) / (2 * _RATE_BUMP)
    funds = np.array([policy.contract.fund * policy.policies for policy in policies])
    change = net(with_funds(_FUND_BUMP), basis) - net(with_funds(-_FUND_BUMP), basis)
    return np.divide(change, 2 * _FUND_BUMP * funds, out=np.zeros(len(funds)), where=funds > 0), rho
