"""Tables of participating policies, and the assets that back them."""

from dataclasses import replace

import numpy as np

from xlcalc import domains
from xlcalc.cells.kinds import Number
from xlcalc.cells.records import Identifier, Record
from xlcalc.errors import RangeError
from xlcalc.functions.assumptions import Assumptions
from xlcalc.functions.declaration import Argument, worksheet_function
from xlcalc.functions.life import CONTRACT
from xlcalc.functions.participating.inputs import (
    ASSUMPTIONS,
    EXAMPLE_CIR,
    EXAMPLE_MARKET,
    EXAMPLE_POLICY,
    assets_of,
    market_of,
    portfolio_of,
    risk_market,
    spaced,
)
from xlcalc.functions.participating.labels import ASSETS, PARTICIPATING
from xlcalc.functions.records import Records
from xlcalc.functions.tables import NamedFigures, Table
from xlcalc.limits import MAX_TABLE_CELLS
from xlcalc.markets.cir import CIR
from xlcalc.valuation import participating
from xlcalc.valuation.participating.alm import BalanceSheet
from xlcalc.valuation.participating.exposure import PARTS, Exposure
from xlcalc.valuation.participating.reserves import FIGURES

CATEGORY = "Participating portfolios"

_POLICIES = Argument(
    "policies",
    Records(PARTICIPATING, (CONTRACT,), {"name": Identifier(), "policies": Number(domains.AMOUNT)}, ("policies",)),
    'A row for each policy, under labels such as age, term and sum_insured. A "policies" column counts like ones.',
)
_ASSETS = Argument(
    "assets",
    Records(ASSETS, ("asset",), {"name": Identifier()}),
    "A row for each holding, under the labels asset (bond, stock or cash), amount, maturity and coupon.",
)
_SHARED = replace(ASSUMPTIONS, help="The market, and whatever the table of policies leaves out or blank.")

_BOOK = [["premium_type", "term", "policies"], ["single", 3, 10], ["constant", 5, 20]]
_HOLDINGS = [["asset", "amount", "maturity"], ["bond", 900, 2], ["stock", 300, ""]]
_EXAMPLE = (_BOOK, *EXAMPLE_POLICY, *EXAMPLE_MARKET)
_CIR_EXAMPLE = (*EXAMPLE_POLICY, "market", "cir", *EXAMPLE_CIR)
_NONE = "none"


@worksheet_function(_POLICIES, _SHARED, example=_EXAMPLE, table=True)
def par_portfolio(policies: list[Record], assumptions: Assumptions) -> Table:
    """A table of participating policies valued together: a row for each class, the total, and the total's standard
    error. A class has one premium type, technical rate, minimum rate and beta."""
    classes = portfolio_of(policies, assumptions).by_class(market_of(assumptions))
    rows = ([each.name, each.count, *(figure.value for figure in vars(each.values).values())] for each in classes)
    errors = ["standard error", None, *(figure.standard_error for figure in vars(classes[-1].values).values())]
    return [["class", "policies", *map(spaced, FIGURES)], *rows, errors]


@worksheet_function(_POLICIES, _SHARED, example=_EXAMPLE, table=True)
def par_policies(policies: list[Record], assumptions: Assumptions) -> NamedFigures:
    """A table of participating policies valued together, with a row for each row given."""
    headings = ["name", *map(spaced, FIGURES)]
    if len(policies) > (most := MAX_TABLE_CELLS // len(headings)):
        raise RangeError(f"{len(policies):,} rows are past the limit of {most:,}; list the policies in parts")
    values = portfolio_of(policies, assumptions).by_policy(market_of(assumptions))
    names = [record.values.get("name") or f"row {record.row}" for record in policies]
    return NamedFigures(headings, names, np.array(list(vars(values).values())))


@worksheet_function(_POLICIES, _SHARED, example=(_BOOK, *_CIR_EXAMPLE), table=True)
def par_risk(policies: list[Record], assumptions: Assumptions) -> Table:
    """A table of the stochastic durations and deltas of the premiums and benefits of each class, and of the total,
    in the CIR market. Where one does not exist, the note says why."""
    market, parts = risk_market(assumptions), [part for part in PARTS if part != "stochastic_reserve"]
    headings = [f"{spaced(part)} {measure}" for measure in ("duration", "delta") for part in parts]
    table: Table = [["class", *headings, "note"]]
    for each in participating.policy_exposures(portfolio_of(policies, assumptions), market):
        durations, deltas, notes = zip(*(_measures(getattr(each, part), market.rates) for part in parts), strict=True)
        reasons = "; ".join(f"{spaced(part)}: {note}" for part, note in zip(parts, notes, strict=True) if note)
        table.append([each.name, *durations, *deltas, reasons])
    return table


@worksheet_function(_POLICIES, _ASSETS, _SHARED, example=(_BOOK, _HOLDINGS, *_CIR_EXAMPLE), table=True)
def par_alm(policies: list[Record], assets: list[Record], assumptions: Assumptions) -> Table:
    """A table of assets and liabilities valued in one CIR market: their durations and deltas, the gaps between
    them, and what each adds to the rate and stock value at risk of the surplus."""
    sheet, rates = _balance_sheet(policies, assets, assumptions), risk_market(assumptions).rates
    gaps = {"reserve": (sheet.benefits, sheet.premiums), "surplus": (sheet.assets, sheet.benefits)}
    table: Table = [
        ["item", "value", "duration", "delta", "duration gap", "delta gap", "rate VaR", "stock VaR", "note"]
    ]
    for item in ("bonds", "stock", "investments", "premiums", "assets", "benefits", "reserve", "surplus"):
        exposure: Exposure = getattr(sheet, item)
        duration, delta, note = _measures(exposure, rates)
        gap = _gaps(*gaps[item], rates) if item in gaps else [None, None]
        risk = sheet.value_at_risk(-exposure if item in ("benefits", "reserve") else exposure, within=sheet.surplus)
        table.append([item, exposure.value, duration, delta, *gap, risk.rate_loss, risk.stock_loss, note])
    return table


@worksheet_function(_POLICIES, _ASSETS, _SHARED, example=(_BOOK, _HOLDINGS, *_CIR_EXAMPLE), table=True)
def par_var(policies: list[Record], assets: list[Record], assumptions: Assumptions) -> Table:
    """A table of the rate and stock value at risk of the investments alone, and of the surplus, each under its own
    worse move. The two are added with no credit for diversification."""
    sheet = _balance_sheet(policies, assets, assumptions)
    headings = ["rate move", "rate VaR", "stock move", "stock VaR", "total VaR", "share of investments"]
    table: Table = [["position", "value", *headings]]
    for name, position in (("investments", sheet.investments), ("surplus", sheet.surplus)):
        risk = sheet.value_at_risk(position)
        share = risk.total / sheet.investments.value if sheet.investments.value else _NONE
        table.append([name, position.value, *vars(risk).values(), risk.total, share])
    return table


def _balance_sheet(policies: list[Record], assets: list[Record], assumptions: Assumptions) -> BalanceSheet:
    market, moves = risk_market(assumptions), participating.Moves(**assumptions.given_in("moves"))
    return participating.balance_sheet(portfolio_of(policies, assumptions), assets_of(assets), market, moves)


def _measures(exposure: Exposure, rates: CIR) -> tuple[float | str, float | str, str]:
    """The duration, the delta, and the reason if one is missing. A table cannot hold an error in a single cell."""
    if exposure.value == 0:
        return _NONE, _NONE, "the value is 0"
    try:
        return exposure.duration(rates), exposure.delta, ""
    except RangeError as error:
        return _NONE, exposure.delta, str(error)


def _gaps(first: Exposure, second: Exposure, rates: CIR) -> list[float | str]:
    """Plain differences of the durations and of the deltas, as the book has them."""
    pairs = zip(_measures(first, rates)[:2], _measures(second, rates)[:2], strict=True)
    return [_NONE if isinstance(a, str) or isinstance(b, str) else a - b for a, b in pairs]
