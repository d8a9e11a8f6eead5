"""The stochastic reserve: technical means times valuation factors. De Felice and Moriconi, chapter 7."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from xlcalc.arrays import Array
from xlcalc.cache import cached
from xlcalc.markets.pricing_markets import PricingMarket, estimate
from xlcalc.risk import Estimate
from xlcalc.valuation.participating.endowment import Exits
from xlcalc.valuation.participating.factors import Triangle
from xlcalc.valuation.participating.policy import ParticipatingPolicy
from xlcalc.valuation.participating.schedule import TechnicalBasis, without_rounding

__all__ = ["FIGURES", "FactorYear", "PolicyClass", "Streams", "T", "U", "Values", "valuation_factors", "value_policy"]

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Values(Generic[T]):
    """The figures of a valuation.

    benefits = death + survival + surrender = base + put = guaranteed + call. The stochastic reserve is the
    benefits less the net premiums. The value of business in force, `vbif`, is the traditional less the stochastic
    reserve, plus the loadings. Its gains come from changing the bases in turn: the market, mortality, surrender.
    """

    traditional_reserve: T
    stochastic_reserve: T
    premiums: T
    benefits: T
    death_benefits: T
    survival_benefits: T
    surrender_benefits: T
    base: T
    put: T
    guaranteed: T
    call: T
    vbif: T
    investment_gain: T
    mortality_gain: T
    surrender_gain: T
    loadings: T
    vbif_without_guarantee: T
    guarantee_cost: T

    def map(self, change: Callable[[T], U]) -> "Values[U]":
        return Values(*(change(getattr(self, name)) for name in FIGURES))


FIGURES = tuple(each.name for each in fields(Values))


class Streams(NamedTuple):
    """Something about each stream of payments that a valuation needs."""

    death: Array
    survival: Array
    surrender: Array
    premiums: Array
    loadings: Array
    technical_outgo: Array
    """Benefits less premiums, with technical mortality and no surrenders."""
    outgo_without_surrender: Array

    @property
    def benefits(self) -> Array:
        return self.death + self.survival + self.surrender

    @property
    def outgo(self) -> Array:
        return self.benefits - self.premiums


class PolicyClass:
    """Policies with one participation, valued on one triangle of factors."""

    def __init__(self, policies: Sequence[ParticipatingPolicy]) -> None:
        self.schedule = schedule = TechnicalBasis.of(policies)
        self.triangle = Triangle(schedule.participation, schedule.years)
        self._indexed = schedule.participation.premium_type == "indexed"
        self._multiples = np.vstack([schedule.sum_insured, -schedule.unpaid[1 : self.triangle.rows]])
        """What each policy's sum insured holds of each row of the triangle."""

    @property
    def means(self) -> Array:
        """What each stream is expected to pay per 1 of the sum insured, of the sum on death and of the premium.

        (streams, 3, years + 1, policies). It is large, and so is not kept.
        """
        schedule, decrements = self.schedule, self.schedule.decrements
        means = np.zeros((len(Streams._fields), 3, *schedule.assurance.shape))
        streams, exits = Streams(*means), decrements.exits()
        paid_out = exits.surrenders * (1 - decrements.penalty)  # a share of the reserve
        streams.death[1] = exits.deaths * schedule.death_ratio
        streams.survival[0] = exits.maturities
        streams.surrender[0], streams.surrender[2] = paid_out * schedule.assurance, -paid_out * schedule.annuity
        streams.premiums[2] = exits.in_force
        streams.loadings[2] = exits.in_force * schedule.loading

        def outgo(exits: Exits) -> list[Array]:
            return [exits.maturities, exits.deaths * schedule.death_ratio, -exits.in_force]

        streams.technical_outgo[:] = outgo(decrements.exits(technical=True, surrender=False))
        streams.outgo_without_surrender[:] = outgo(decrements.exits(surrender=False))
        return means

    def amounts(self, factors: Array, bonds: Array) -> Array:
        """The value of each policy's sum insured, sum on death and premium at each time: (3, years + 1, policies)."""
        sums = np.einsum("jk,jp->kp", factors, self._multiples)
        on_death = sums + self._fuller_on_death * np.diagonal(factors)[:, None] if len(factors) > 1 else sums
        return np.array([sums, on_death, np.outer(factors[0] if self._indexed else bonds, self.schedule.premium)])

    def by_policy(self, market: PricingMarket) -> Values[Array]:
        bonds, triangle, means = market.bonds(self.schedule.years), self.triangle, self.means
        actual, base, least = (
            Streams(*np.einsum("sakp,akp->sp", means, self.amounts(factors, bonds)))
            for factors in (triangle.values(market), triangle.values(market, False), triangle.at_minimum * bonds)
        )
        return _figures(self.schedule.traditional_reserve, actual, base, least)

    def totals(self, market: PricingMarket) -> Streams:
        """The value of each stream of the whole class."""
        return Streams(*self._totals(self.triangle.values(market), market.bonds(self.schedule.years)))

    def sample(self, market: PricingMarket) -> Values[Array]:
        """Independent draws of the figures of the whole class."""
        (weights, fixed), bonds = self._pooled, market.bonds(self.schedule.years)
        actual, base = (
            Streams(*self.triangle.sample(weights, market, guaranteed) + (fixed @ bonds)[:, None])
            for guaranteed in (True, False)
        )
        ones = np.ones_like(actual.death)
        least = Streams(*np.outer(self._totals(self.triangle.at_minimum * bonds, bonds), ones))
        return _figures(self.schedule.traditional_reserve.sum() * ones, actual, base, least)

    def _totals(self, factors: Array, bonds: Array) -> Array:
        weights, fixed = self._pooled
        totals: Array = (weights * factors).sum(axis=(1, 2)) + fixed @ bonds
        return totals

    @property
    def _fuller_on_death(self) -> Array:
        return self.schedule.unpaid - self.schedule.unpaid_on_death

    @cached_property
    def _pooled(self) -> tuple[Array, Array]:
        """The whole class's payments: as weights on the triangle, and those that are fixed in money."""
        on_sum, on_death, on_premium = self.means.swapaxes(0, 1)
        weights = np.einsum("jp,skp->sjk", self._multiples, on_sum + on_death)
        rows = np.arange(self.triangle.rows)
        weights[:, rows, rows] += np.einsum("skp,kp->sk", on_death, self._fuller_on_death)[:, rows]
        premiums = np.einsum("skp,p->sk", on_premium, self.schedule.premium)
        weights[:, 0] += premiums * self._indexed
        return weights, premiums * (not self._indexed)


def _figures(traditional: Array, actual: Streams, base: Streams, least: Streams) -> Values[Array]:
    vbif = traditional - actual.outgo + actual.loadings
    base_vbif = traditional - base.outgo + base.loadings
    figures = Values(
        traditional_reserve=traditional,
        stochastic_reserve=actual.outgo,
        premiums=actual.premiums,
        benefits=actual.benefits,
        death_benefits=actual.death,
        survival_benefits=actual.survival,
        surrender_benefits=actual.surrender,
        base=base.benefits,
        put=actual.benefits - base.benefits,
        guaranteed=least.benefits,
        call=actual.benefits - least.benefits,
        vbif=vbif,
        investment_gain=traditional - actual.technical_outgo,
        mortality_gain=actual.technical_outgo - actual.outgo_without_surrender,
        surrender_gain=actual.outgo_without_surrender - actual.outgo,
        loadings=actual.loadings,
        vbif_without_guarantee=base_vbif,
        guarantee_cost=base_vbif - vbif,
    )
    size = actual.benefits + actual.premiums
    return figures.map(lambda figure: without_rounding(figure, size))


def value_policy(policy: ParticipatingPolicy, market: PricingMarket) -> Values[Estimate]:
    """Every figure of one policy, with its standard error."""
    return Values(*(Estimate(*row) for row in _estimates(policy, market).tolist()))


@cached
def _estimates(policy: ParticipatingPolicy, market: PricingMarket) -> Array:
    """Kept, since a sheet asks for one figure in each of many cells."""
    values = PolicyClass([policy]).sample(market)
    estimates = (estimate(getattr(values, name)) for name in FIGURES)
    return np.array([(each.value, each.lower, each.upper, each.standard_error) for each in estimates])


@dataclass(frozen=True)
class FactorYear:
    """A technical mean is today's amount times the probability of paying it. A factor is V(amount then) / today's."""

    year: int
    bond_price: float
    death_mean: float
    death_factor: float
    survival_mean: float
    survival_factor: float
    premium_mean: float
    premium_factor: float
    surrender_benefits: float
    stochastic_reserve: float
    """This year's part of it: the means times their factors, with premiums negative, plus the surrenders."""


def valuation_factors(policy: ParticipatingPolicy, market: PricingMarket) -> list[FactorYear]:
    """The technical means and valuation factors of one policy, from today to maturity."""
    whole, bonds = PolicyClass([policy]), market.bonds(policy.term)
    factors = whole.triangle.values(market)
    amounts, means = whole.amounts(factors, bonds)[..., 0], Streams(*whole.means[..., 0])
    values = Streams(*(np.array(means) * amounts).sum(axis=1))
    today, premium = whole.schedule.sum_insured[0], whole.schedule.premium[0]
    survival_factors, death_factors = amounts[:2] / (today or 1)
    premium_factors = factors[0] if policy.premium_type == "indexed" else bonds
    columns = [bonds, means.death[1] * today, death_factors, means.survival[0] * today, survival_factors]
    columns += [means.premiums[2] * premium, premium_factors, values.surrender, values.outgo]
    return [FactorYear(year, *row) for year, row in enumerate(np.transpose(columns).tolist())]
