"""Reserves and solvency levels on each anniversary, given the fund then. Desmedt, Chenut and Walhin, section 6.2.

The funds are cut into classes, and every path is restarted from each class's mean with its own later returns and
its own survivors. The results are smooth in the log of the fund, so they are worked out at a few nodes and a
spline gives the classes.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
from numpy.typing import NDArray

from xlcalc.arrays import Array
from xlcalc.cache import cached
from xlcalc.domains import LEVEL, Domain
from xlcalc.errors import RangeError
from xlcalc.markets import Scenarios
from xlcalc.valuation.contract import Contract
from xlcalc.valuation.gmdb.approach import Approach
from xlcalc.valuation.gmdb.group import Experience, fund_and_index
from xlcalc.valuation.gmdb.tails import Tails, check_kept, means_and_ctes, tail_length
from xlcalc.valuation.projection import Projection

__all__ = [
    "ACTUARIAL_CLASSES",
    "CLASSES",
    "FINANCIAL_CLASSES",
    "MAX_RESTARTED_PATH_STEPS",
    "DueClaims",
    "Outlook",
    "outlooks",
]

CLASSES = Domain(1, 1_000, whole=True)
ACTUARIAL_CLASSES, FINANCIAL_CLASSES = 200, 100
MAX_RESTARTED_PATH_STEPS = 400_000_000

# The gap between nodes, in standard deviations of the log return up to the average claim. Nodes with no hedge
# cost next to nothing.
_ACTUARIAL_GAP, _FINANCIAL_GAP = 0.2, 0.5
_FEWEST_NODES = 6
_NODES_AT_ONCE = 1_000  # of a hedge, whose results wait in memory


@dataclass(frozen=True)
class Outlook:
    """One anniversary. Each array has a value for each class of the fund, lowest first."""

    year: int
    probability: Array
    fund: Array
    reserve: Array
    solvency_level: Array

    @property
    def capital(self) -> Array:
        return self.solvency_level - self.reserve

    def solvency_quantile(self, probability: float) -> float:
        """The smallest total solvency level that is enough in this share of the scenarios."""
        order = np.argsort(self.solvency_level)
        rank = np.searchsorted(np.cumsum(self.probability[order]), LEVEL.check("probability", probability) - 1e-12)
        return float(self.solvency_level[order[rank]])


def outlooks(approach: Approach, level: float, classes: int | None = None) -> list[Outlook]:
    """For each anniversary before maturity. By default the classes are as many as the paper's."""
    paths, starts = approach.scenarios.paths, _anniversaries(approach)
    classes = (FINANCIAL_CLASSES if approach.hedge else ACTUARIAL_CLASSES) if classes is None else classes
    classes, length = min(int(CLASSES.check("classes", classes)), paths), tail_length(paths, level)
    if not starts:
        return []
    _check_work(paths, sum(approach.steps - start for start in starts))
    probability, *funds = _classes(approach.group.contract, approach.scenarios, classes)
    by_year = zip(funds, _by_class(approach, level, classes, length), strict=True)
    return [Outlook(year, probability, fund, *figures) for year, (fund, figures) in enumerate(by_year, 1)]


@cached
def _by_class(approach: Approach, level: float, classes: int, length: int) -> Array:
    """The reserves and the solvency levels: (anniversaries, 2, classes)."""
    from scipy.interpolate import CubicSpline

    funds, starts = _classes(approach.group.contract, approach.scenarios, classes)[1:], _anniversaries(approach)
    due = Projection(approach.group.contract, approach.scenarios.steps_per_year).claim_probability
    nodes = tuple(_nodes(approach, due[start:], funds[0], then) for start, then in zip(starts, funds, strict=True))
    check_kept(sum(map(len, nodes)), length)
    reserves, levels = means_and_ctes(_restarted_tails(approach, nodes, length), approach.scenarios.paths, level)
    by_year = np.split(np.column_stack([reserves, levels - reserves]), np.cumsum(list(map(len, nodes)))[:-1])
    results = []
    for fund, at, values in zip(funds, nodes, by_year, strict=True):
        curve = CubicSpline(np.log(at), values)(np.log(fund)) if len(at) > 1 else values.repeat(fund.size, axis=0)
        # A spline may dip just below 0 where the true figure has died away. Only a hedged reserve can be negative.
        reserve = curve[:, 0] if approach.hedge else np.maximum(curve[:, 0], 0.0)
        results.append([reserve, reserve + np.maximum(curve[:, 1], 0.0)])
    return np.array(results)


class DueClaims:
    """The times and paths at which the guarantee falls due for anyone, whether or not it pays."""

    def __init__(self, paths: Experience, discounts: Array) -> None:
        self._funds, self._discounts = paths.fund, discounts[:, 0]
        due = paths.claiming > 0
        counts, cells = np.count_nonzero(due, axis=1), np.flatnonzero(due)
        self._ends, self._path = counts.cumsum(), cells - (np.arange(len(due)) * due.shape[1]).repeat(counts)
        guarantee, fund = paths.guarantee[:, 0].repeat(counts), paths.fund.take(cells)
        self._log_moneyness = np.log(fund / guarantee)
        weights = paths.claiming.take(cells)
        weights *= self._discounts.repeat(counts)
        self._guaranteed = np.multiply(guarantee, weights, out=guarantee)
        self._from_fund = np.multiply(fund, weights, out=fund)

    def restarted(self, start: int, funds: Array) -> Array:
        """The value at a step of the claims after it, if every path goes on from each of some rising funds.

        A claim is linear in the starting fund up to the fund at which it is nil. So each is put once in the bin of
        that fund, and running totals give every fund's claims. The result is (funds, paths).
        """
        later, width = np.s_[self._ends[start] :], self._funds.shape[1]
        log_nil_at = np.log(self._funds[start]).take(self._path[later], mode="clip")
        log_nil_at -= self._log_moneyness[later]
        cells = _count_below(np.log(funds), log_nil_at)
        cells *= width
        cells += self._path[later]
        claims, from_fund = (
            np.bincount(cells, amounts[later], (funds.size + 1) * width)
            .astype(np.float64, copy=False)
            .reshape(-1, width)[1:]
            for amounts in (self._guaranteed, self._from_fund)
        )
        for row in reversed(range(funds.size - 1)):
            claims[row] += claims[row + 1]
            from_fund[row] += from_fund[row + 1]
        from_fund *= 1 / self._funds[start]
        from_fund *= funds[:, np.newaxis]
        claims -= from_fund
        claims /= self._discounts[start]
        return claims


def _count_below(points: Array, values: Array) -> NDArray[np.intp]:
    """How many of some rising points lie below each value, which is written over. Even spacing saves a search."""
    steps = np.diff(points)
    if steps.size == 0 or np.ptp(steps) > 1e-12:
        return np.searchsorted(points, values)
    values -= points[0] - steps.mean()
    values *= 1 / steps.mean()
    return values.clip(0, points.size, out=values).astype(np.intp)


def _anniversaries(approach: Approach) -> range:
    return range(approach.scenarios.steps_per_year, approach.steps, approach.scenarios.steps_per_year)


def _check_work(paths: int, restarted_steps: int) -> None:
    if paths * restarted_steps > MAX_RESTARTED_PATH_STEPS:
        raise RangeError(
            f"future information reruns {restarted_steps:,} steps of each of {paths:,} paths, past the limit of "
            f"{MAX_RESTARTED_PATH_STEPS:,} in all; use at most {MAX_RESTARTED_PATH_STEPS // restarted_steps:,} paths"
        )


@cached
def _classes(contract: Contract, scenarios: Scenarios, classes: int) -> Array:
    """The probability of each class; then, for each anniversary, a row of their mean funds."""
    yearly = scenarios.steps_per_year

    def on_anniversaries(growth: Iterable[Array]) -> Array:
        return fund_and_index(contract, growth, yearly)[0][yearly:-1:yearly]

    funds = np.sort(scenarios.evaluate(contract.term, on_anniversaries), axis=1)
    edges = np.arange(classes + 1) * scenarios.paths // classes
    return np.vstack([np.diff(edges) / scenarios.paths, np.add.reduceat(funds, edges[:-1], axis=1) / np.diff(edges)])


def _nodes(approach: Approach, due: Array, first_funds: Array, funds: Array) -> tuple[float, ...]:
    """Evenly spread in the log over the classes' funds, or those funds themselves if they are no more.

    `due` is the probability of a claim at each later step.
    """
    low, high = float(funds.min()), float(funds.max())
    if not low > 0:
        raise RangeError("the fund falls to nothing in some scenarios; check the market's parameters and the term")
    if high / low < 1 + 1e-9:
        return (low,)
    years_to_claim = float(np.average(approach.times[1 : due.size + 1], weights=due)) if due.any() else 1.0
    sigma = float(np.log(first_funds).std())
    gap = _ACTUARIAL_GAP * sigma if approach.hedge is None else _FINANCIAL_GAP * min(sigma, approach.hedge.sigma)
    gaps = np.log(high / low) / max(gap * sqrt(years_to_claim), 1e-12)
    count = max(ceil(gaps) + 1, _FEWEST_NODES)
    if count < funds.size:
        return tuple(np.geomspace(low, high, count).tolist())
    return tuple(funds[np.unique(np.log(funds).round(10), return_index=True)[1]].tolist())


@cached
def _restarted_tails(approach: Approach, nodes: tuple[tuple[float, ...], ...], length: int) -> Array:
    """The mean and the largest values of the future cost, with a row for each node of each anniversary."""
    hedger, discounts = approach.hedger() if approach.hedge else None, approach.discounts
    restarts = list(zip(_anniversaries(approach), map(np.array, nodes), strict=True))
    tails = [Tails(length) for _ in nodes]
    together = ceil(_NODES_AT_ONCE / max(map(len, nodes))) if hedger else len(nodes)

    def gather(block: int, paths: Experience) -> Array:
        checksum = np.zeros(paths.fund.shape[1])  # returned so that an overflow is noticed
        for first in range(0, len(restarts), together):
            group = restarts[first : first + together]
            hedged = hedger.each_restarted(paths, group) if hedger else []
            claims = DueClaims(paths, discounts)  # only now, so that the hedge's working arrays are gone
            for at, restart in enumerate(group):
                future = claims.restarted(*restart)
                if hedged:
                    future += hedged[at]
                tails[first + at].add(block, future)
                checksum += future.sum(axis=0)
        return checksum

    approach.evaluate(gather)
    return np.vstack([tail.summary(approach.scenarios.paths) for tail in tails])
