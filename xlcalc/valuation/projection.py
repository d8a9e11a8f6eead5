"""The one projection: a contract, or a batch of like contracts, run step by step over a block of paths.

`schedule` says when things happen, `step` what happens, and `riders` what each guarantee pays.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from xlcalc.arrays import Array, Values, applies, excess
from xlcalc.markets.curve import Rate, discount
from xlcalc.markets.steps import MarketStep, fixed_rate_steps
from xlcalc.valuation.contract import Benefit, Contract
from xlcalc.valuation.riders import annuity_payments
from xlcalc.valuation.schedule import batch_schedule, maturity_factor, schedule_of
from xlcalc.valuation.step import Date, Flows, State, Terms, advance

__all__ = ["Projection", "Step", "batch_key"]


class Step(NamedTuple):
    """One step. Arrays have a value for each path, or one for all; in a batch they have a row for each contract."""

    premium: Any
    opening_fund: Array
    """After the premium, before the charge."""
    fund: Array
    guarantee: Array
    withdrawal_balance: Array
    """These three are at the end of the step, after any withdrawal or renewal."""
    in_force: Any
    staying: Any
    """The probabilities of being in force at the start and at the end of the step."""
    claim: Array | None
    """What the guarantees cost at the end of the step, per policy in force today; None if none can fall due."""
    withdrawn: Any = 0.0
    """All withdrawals up to the end of the step."""
    fee: Any = 0.0
    """What the charge on the guarantee took from one policy."""

    @property
    def shortfall(self) -> Array:
        shortfall: Array = excess(self.guarantee, self.fund)
        return shortfall


def batch_key(contract: Contract) -> Hashable:
    """Contracts can be projected together if this is the same."""
    return contract.benefit, contract.ratchet, contract.dynamic_lapse, contract.step_up


class Projection:
    """Deaths and lapses happen at their expected rates.

    `follow` takes a market's steps, which discount and price bonds. `run` takes only their growth, so there a GMIB
    needs `rate` to price its annuity.
    """

    def __init__(self, contracts: Contract | Sequence[Contract], steps_per_year: int, rate: Rate | None = None) -> None:
        self._is_batch = not isinstance(contracts, Contract)
        self.contracts = [contracts] if isinstance(contracts, Contract) else list(contracts)
        self.contract = self.contracts[0]
        assert all(first == second for first, second in pairwise(map(batch_key, self.contracts)))
        self.steps_per_year, self._rate = steps_per_year, rate
        self.schedule = (
            batch_schedule(self.contracts, steps_per_year)
            if self._is_batch
            else schedule_of(self.contract, steps_per_year)
        )
        self.steps = len(self.schedule.premium)
        self.times: Array = np.arange(self.steps + 1.0) / steps_per_year
        self.charge_rate = 1 - (1 - self.each(lambda contract: contract.charge)) ** (1 / steps_per_year)
        """The share of the fund that is taken at the start of each step."""

    @property
    def in_force(self) -> Array:
        """The probability of being in force at each time, at the base lapse rates."""
        return np.concatenate([self.schedule.in_force, self.schedule.staying[-1:]])

    @property
    def claim_probability(self) -> Array:
        """The probability that a death or maturity guarantee falls due at the end of each step, likewise."""
        schedule, contract = self.schedule, self.contract
        matures = schedule.staying * schedule.maturity
        return schedule.death * contract.pays_on_death + matures * contract.pays_at_maturity

    def each(self, value: Callable[[Contract], float]) -> Any:
        """One contract's value, or a column of them for a batch."""
        if not self._is_batch:
            return value(self.contract)
        return np.array([value(contract) for contract in self.contracts], dtype=np.float64)[:, None]

    @cached_property
    def terms(self) -> Terms:
        contract, response = self.contract, self.contract.dynamic_lapse
        starts_empty = self.each(lambda c: c.fund) + self.schedule.premium[:1] == 0
        # A fund can also dwindle to 0 in floating point, and with no guarantee its lapses would then rest on 0 / 0.
        unguaranteed = np.any(self.each(lambda c: c.initial_guarantee + c.guarantee_ratio * c.annual_premium) == 0)
        return Terms(
            1 - self.charge_rate,
            self.each(lambda c: c.guarantee_ratio),
            self.each(lambda c: (c.withdrawal_rate or 0.0) / c.withdrawals_per_year),
            contract.ratchet,
            contract.pays_on_death,
            contract.pays_at_maturity,
            contract.withdraws,
            contract.has_balance,
            contract.step_up,
            contract.withdraws or bool(starts_empty.any() or unguaranteed or self.schedule.guarantee_charge.any()),
            response is not None,
            response is not None and bool(self.schedule.lapse.max(initial=0) * response.lapse_cap > 1 - 1e-9),
            *(response.line if response else (0.0,) * 4),
        )

    @cached_property
    def opening(self) -> tuple[State, Values]:
        """The state before the first step, and any claim that is owed from what falls due today."""
        amounts = attrgetter("fund", "initial_guarantee", "opening_balance", "opening_withdrawn")
        columns = np.array([(*amounts(contract), 1.0) for contract in self.contracts]).T.copy()
        state = State(*(columns[..., None] if self._is_batch else columns))
        if self.schedule.today is None:
            return state, 0.0
        state, flows = advance(self.terms._replace(keep=1.0), self.schedule.today, state, 1.0, 1.0)
        return state, flows.living_claim if np.any(flows.living_claim) else 0.0

    @cached_property
    def dates(self) -> list[Date]:
        def by_step(values: Array) -> list[Any]:
            if not self._is_batch:
                return list(values.tolist())
            return [row if any_due else 0.0 for row, any_due in zip(values, np.ravel(values.any(axis=1)), strict=True)]

        columns = (by_step(getattr(self.schedule, name)) for name in Date._fields if name != "owed")
        dates = [Date(*row) for row in zip(*columns, strict=True)]
        return [first._replace(owed=self.opening[1]) for first in dates[:1]] + dates[1:]

    def worth(self, at: int, market: MarketStep) -> Values:
        """What each 1 of the guarantee is worth to the contracts that mature at the end of a step, counted from 0."""
        if self.contract.living_benefit is not Benefit.GMIB:
            return 1.0
        fixed, payments = self._annuities
        due = np.flatnonzero(self.schedule.maturity[at])
        prices = fixed[due]
        if payments[due].any():
            prices = prices + payments[due] @ market.bonds(np.arange(float(payments.shape[1])))
        worth = np.zeros((len(fixed), prices.shape[1]))
        worth[due] = prices
        return worth if self._is_batch else worth[0]

    @cached_property
    def _annuities(self) -> tuple[Array, Array]:
        """For 1 of a GMIB's guarantee: the price of its income if that is given, or else each year's payment."""
        yearly = [annuity_payments(c, c.term) if c.prices_annuity else np.zeros(0) for c in self.contracts]
        payments = np.zeros((len(yearly), max(map(len, yearly))))
        for row, own in zip(payments, yearly, strict=True):
            row[: len(own)] = own
        rates, prices = np.array([(c.annuity_rate or 0.0, c.annuity_value or 0.0) for c in self.contracts]).T[..., None]
        return rates * prices, rates * payments

    def follow(self, market: Iterable[MarketStep]) -> Iterator[tuple[MarketStep, Date, State, Flows]]:
        """Each of a market's steps, with the state at its end and what flowed in it."""
        terms, state = self.terms, self.opening[0]
        for at, (date, step) in enumerate(zip(self.dates, market, strict=False)):
            worth = self.worth(at, step) if applies(date.maturity) else 1.0
            state, flows = advance(terms, date, state, step.growth, worth)
            yield step, date, state, flows

    def present_value(self, market: Iterable[MarketStep]) -> Array:
        """The present value of the claims on each path, per policy in force today."""
        cost = np.zeros(1)
        for step, _, _, flows in self.follow(market):
            if applies(flows.death_claim):
                cost = cost + step.discount * flows.death_claim
            if applies(flows.living_claim):
                cost = cost + step.discount * flows.living_claim
        return cost

    def steps_in(self, market: Iterable[MarketStep]) -> Iterator[Step]:
        """`follow`, with each step as one record."""
        for _, date, (fund, guarantee, balance, withdrawn, _), flows in self.follow(market):
            claim = flows.death_claim + flows.living_claim if applies(flows.living_claim) else flows.death_claim
            claim = claim if applies(claim) else None
            opening, in_force, staying = flows.opening_fund, flows.in_force, flows.staying
            yield Step(date.premium, opening, fund, guarantee, balance, in_force, staying, claim, withdrawn, flows.fee)

    def run(self, growth: Iterable[Array]) -> Iterator[Step]:
        """The steps that follow from the growth of 1 in each step."""
        if self._rate is None:
            self.each(lambda contract: maturity_factor(contract, None))
        return self.steps_in(fixed_rate_steps(growth, self._rate or 0.0, self.steps, self.steps_per_year))

    def cost(self, growth: Iterable[Array], rate: Rate) -> Array:
        """The present value at `rate` of the claims on each path, per policy in force today."""
        cost = np.zeros(1)
        for price, step in zip(discount(rate, self.times[1:]).tolist(), self.run(growth), strict=True):
            if step.claim is not None:
                cost = cost + price * step.claim
        return cost

    def charge(self, step: Step) -> Array:
        """All that one policy is charged at the start of a step."""
        charge: Array = self.charge_rate * step.opening_fund + step.fee
        return charge

    def restart(self, steps: int, step: Step) -> Contract:
        """The contract in force after some steps along one path, of which `step` was the last."""
        contract, years = self.contract, steps / self.steps_per_year
        balance = step.withdrawal_balance.item() if contract.has_balance else None
        withdrawn = step.withdrawn.item() if contract.withdraws else None
        later = contract.after(years, step.fund.item(), step.guarantee.item(), balance, withdrawn)
        return later.changed(restarted=True)
