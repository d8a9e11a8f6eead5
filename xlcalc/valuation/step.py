"""One step of the projection. numpy runs this source on arrays of paths, and numba compiles it for a few of them.

In order: the annual premium, the charges, the return, the roll-up and the ratchet; then deaths; then lapses; then, for
those who stay, any withdrawal, renewal or maturity.

So that both can run it, it keeps to arithmetic and the functions of `xlcalc.arrays`, and never branches on a path's own
values. `*=` and `+=` save numpy an array, and are used only on one that has just been made.
"""

from typing import NamedTuple

from xlcalc.arrays import Values, applies, either, greater, lesser, times
from xlcalc.decrements.lapse import ALL_BUT_EMPTY, staying_share
from xlcalc.valuation.riders import death_payment, maturity_payment, renew, withdraw


class Terms(NamedTuple):
    """What holds for every step. The switches, and the response of lapses, are the same throughout a batch."""

    keep: Values
    """The share of the fund that the step's charge leaves."""
    guarantee_ratio: Values
    withdrawal_rate: Values
    """The share of the guarantee in each withdrawal."""
    ratchet: bool
    pays_on_death: bool
    pays_at_maturity: bool
    withdraws: bool
    has_balance: bool
    step_up: bool
    may_empty: bool
    dynamic_lapse: bool
    may_all_lapse: bool
    """Whether dynamic lapse could take the rate to 1 or past it."""
    lapse_intercept: float
    lapse_slope: float
    low_ratio: float
    high_ratio: float


class Date(NamedTuple):
    """One step of the `Schedule`, which describes these. What no contract has in the step is the number 0."""

    dying: Values = 0.0
    lapse: Values = 0.0
    rollup: Values = 0.0
    """Most steps have nothing but these three."""
    premium: Values = 0.0
    expense: Values = 0.0
    guarantee_charge: Values = 0.0
    anniversary: Values = 0.0
    withdrawal: Values = 0.0
    renewal: Values = 0.0
    maturity: Values = 0.0
    owed: Values = 0.0
    """In the first step, the claim from a withdrawal or renewal that is nearer to today than to the step's end."""


class State(NamedTuple):
    """The amounts of one policy, and the probability that it is in force."""

    fund: Values
    guarantee: Values
    balance: Values
    withdrawn: Values
    in_force: Values


class Flows(NamedTuple):
    """Claims fall at the end of the step, and are per policy in force today."""

    in_force: Values
    """At the start of the step."""
    opening_fund: Values
    """After the premium, before the charge."""
    fee: Values
    """What the charge on the guarantee takes from one policy, at the start of the step."""
    death_claim: Values
    living_claim: Values
    staying: Values
    """The probability of being in force at the end of the step, before any maturity."""


def advance(terms: Terms, date: Date, state: State, growth: Values, worth: Values) -> tuple[State, Flows]:
    """`growth` is what 1 grows to in the step, and `worth` is what 1 of the guarantee is worth if it matures."""
    state, fee = start_step(terms, date, state)
    if applies(date.guarantee_charge):
        fund = (state.fund * terms.keep - fee) * growth
    else:
        fund = state.fund * growth
        fund *= terms.keep
    return end_step(terms, date, state, fee, fund, worth, 1.0)


def advance_in_units(
    terms: Terms, date: Date, state: State, units: Values, prices: tuple[Values, Values], worth: Values, v: float
) -> tuple[State, Flows, Values]:
    """The same, given a unit's `prices` at the start and the end of the step, net of every charge on the fund.

    This suits a mix of funds, whose growth would take a division in every step. Units change only when cash moves.
    Every probability is multiplied by `v`. If that discounts over the step, they carry the discounting at no cost,
    as commutation functions do.
    """
    state, fee = start_step(terms, date, state)
    if applies(date.premium) or applies(date.guarantee_charge):
        units = (state.fund * terms.keep - fee) / (prices[0] * terms.keep)
    state, flows = end_step(terms, date, state, fee, times(prices[1], units), worth, v)
    if applies(date.withdrawal) or applies(date.renewal):
        units = state.fund / prices[1]
    return state, flows, units


def start_step(terms: Terms, date: Date, state: State) -> tuple[State, Values]:
    """The state after the premium, and the fee on the guarantee, which follows the charge on the fund."""
    if applies(date.premium):
        fund, guarantee, balance, withdrawn, in_force = state
        added = terms.guarantee_ratio * date.premium
        state = State(fund + date.premium, guarantee + added, balance + added, withdrawn, in_force)
    fee = 0.0
    if applies(date.guarantee_charge):
        fee = lesser(date.guarantee_charge * state.guarantee, state.fund * terms.keep)
    return state, fee


def end_step(
    terms: Terms, date: Date, state: State, fee: Values, fund: Values, worth: Values, v: float
) -> tuple[State, Flows]:
    """All that follows the return, which has left this `fund`."""
    opening_fund, guarantee, balance, withdrawn, in_force = state
    if applies(date.rollup):
        guarantee = guarantee * (1 + date.rollup)
    if terms.ratchet and applies(date.anniversary):
        guarantee = greater(guarantee, fund * date.anniversary)

    death_claim, living_claim = 0.0, times(date.owed, v)
    if terms.pays_on_death:
        death_claim = death_payment(guarantee, withdrawn, fund, terms.withdraws)
        death_claim *= in_force * times(date.dying, v)
    staying = left_in_force(terms, date, guarantee, fund, in_force, v)

    if applies(date.withdrawal):
        income = terms.withdrawal_rate * guarantee
        paid, withdrawal, fund, balance = withdraw(
            income, balance, fund, date.withdrawal, terms.has_balance, terms.step_up
        )
        living_claim, withdrawn = living_claim + staying * paid, withdrawn + withdrawal
    if applies(date.renewal):
        paid, fund, guarantee = renew(guarantee, fund, date.renewal)
        living_claim = living_claim + staying * paid
    left = staying
    if applies(date.maturity):
        left = staying * (1 - date.maturity)
        if terms.pays_at_maturity:
            paid = maturity_payment(balance if terms.has_balance else guarantee * worth, fund)
            living_claim = living_claim + staying * date.maturity * paid
    flows = Flows(in_force, opening_fund, fee, death_claim, living_claim, staying)
    return State(fund, guarantee, balance, withdrawn, left), flows


def left_in_force(terms: Terms, date: Date, guarantee: Values, fund: Values, in_force: Values, v: float) -> Values:
    """The probability of being in force after the step's deaths and lapses."""
    survival = times(1 - date.dying, v)
    if not applies(date.lapse):
        return times(in_force, survival)
    # An empty fund earns nothing, so it is empty here only if it was empty after the charge. Then no one lapses.
    if not terms.dynamic_lapse:
        lapse = date.lapse * (fund > 0) if terms.may_empty else date.lapse
        return in_force * (survival - survival * lapse)
    response = (terms.lapse_intercept, terms.lapse_slope, terms.low_ratio, terms.high_ratio)
    staying = staying_share(
        guarantee, fund + ALL_BUT_EMPTY if terms.may_empty else fund, survival, date.lapse, response
    )
    if terms.may_all_lapse:
        staying = greater(staying, 0.0)
    if terms.may_empty:
        staying = either(fund > 0, staying, survival)
    staying *= in_force
    return staying


class Totals(NamedTuple):
    """Present values so far, per policy in force today."""

    claims: Values
    funds: Values
    """Of the funds that were charged."""
    fees: Values
    expenses: Values


def add_up(totals: Totals, date: Date, flows: Flows, start: Values, end: Values) -> Totals:
    """`start` and `end` discount from the start and the end of the step. Claims and funds are added to in place."""
    claims, funds, fees, expenses = totals
    weight = times(flows.in_force, start)
    funds += flows.opening_fund * weight
    if applies(date.guarantee_charge):
        fees = fees + flows.fee * weight
    if applies(date.expense):
        expenses = expenses + date.expense * weight
    if applies(flows.death_claim):
        claims += times(flows.death_claim, end)
    if applies(flows.living_claim):
        claims += times(flows.living_claim, end)
    return Totals(claims, funds, fees, expenses)


def net_cost(totals: Totals, rider_rate: Values) -> Values:
    """`rider_rate` is the share of the fund that each step takes for the guarantees."""
    net = totals.claims - rider_rate * totals.funds
    if applies(totals.fees) or applies(totals.expenses):
        net += totals.expenses - totals.fees
    return net
