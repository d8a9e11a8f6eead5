"""Value a portfolio chunk by chunk, add the policies up within each scenario, and take the tail."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from xlcalc import risk
from xlcalc.arrays import Array
from xlcalc.errors import InputError, RangeError
from xlcalc.limits import MAX_DEFICIENCY_VALUES, MAX_PORTFOLIO_PATHS
from xlcalc.valuation.portfolio.aiming import aimed, aimed_alike
from xlcalc.valuation.portfolio.chunks import GREEKS, MEANS, Chunk, ChunkValues, Tail, tail_shares, value_chunk
from xlcalc.valuation.portfolio.policies import Basis, Policy
from xlcalc.valuation.projection import batch_key
from xlcalc.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["CHUNK_POLICIES", "PortfolioResult", "policy_steps", "value_portfolio", "with_shares"]

CHUNK_POLICIES = 240  # at most, unless the paths are few
_FEW_PATHS = 25
_CHUNK_VALUES = 800_000  # policies x paths
_MOST_BYTES_KEPT = 2**30
_HERE = Workers()
_EXPENSES = ("expenses", "expenses_error")


@dataclass(frozen=True)
class PortfolioResult:
    """Amounts are for all the policies in a row. docs/portfolios.md describes each column."""

    policies: Sequence[Policy]
    basis: Basis
    by_policy: dict[str, Array]
    by_scenario: dict[str, Array]
    """The present values of the claims, charges, rider_charges and net cost; the `result` on the definition;
    and the expenses, if any policy has them.
    """
    worst_steps: NDArray[np.intp] | None
    """For the greatest deficiency, the number of steps to each scenario's worst date."""

    @property
    def names(self) -> list[str]:
        return [policy.name for policy in self.policies]

    def mean(self, name: str = "net") -> risk.Estimate:
        """The mean of a column of `by_scenario`."""
        return risk.mean_estimate(self.by_scenario[name], weights=self.basis.scenarios.weights)

    def quantile(self, level: float) -> risk.Estimate:
        return risk.quantile_estimate(self.by_scenario["result"], level, weights=self.basis.scenarios.weights)

    def cte(self, level: float) -> risk.Estimate:
        return risk.cte_estimate(self.by_scenario["result"], level, weights=self.basis.scenarios.weights)

    def policy_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.by_policy, index=pd.Index(self.names, name="policy"))


def policy_steps(policies: Sequence[Policy], basis: Basis) -> int:
    """The work of one pass over a portfolio."""
    terms = Counter(policy.contract.term for policy in policies)
    return basis.scenarios.paths * sum(count * basis.scenarios.steps(term) for term, count in terms.items())


def value_portfolio(
    policies: Sequence[Policy],
    basis: Basis,
    *,
    greeks: bool = False,
    shares: bool = True,
    workers: Workers = _HERE,
    progress: Callable[[float], None] = lambda done: None,
) -> PortfolioResult:
    """A book's values, by policy and by scenario. Too few paths for a tail give no tail figures.

    `progress` is told the share of the work that each chunk was.
    """
    basis, shares = aimed_basis(policies, basis), shares and basis.has_tails
    workers = replace(workers, fast=workers.compiles(policy_steps(policies, basis) * (5 if greeks else 1)))
    size = 8 * len(policies) * basis.scenarios.paths
    rows = chunk_rows(policies, basis)
    if not shares or basis.takes_greatest or size > _MOST_BYTES_KEPT:
        result = _first_pass(
            policies, rows, basis, greeks, workers, lambda done: progress(done * (0.75 if shares else 1)), None
        )
        return with_shares(result, workers, lambda done: progress(done / 4)) if shares else result
    # The tail is known only at the end. Keeping the net costs on disk until then saves projecting them again.
    try:
        with TemporaryFile() as kept:
            result = _first_pass(policies, rows, basis, greeks, workers, progress, kept)
            kept.seek(0)
            weights = _tail_weights(result)
            return _shared(result, rows, (np.einsum("pn,ln->pl", np.load(kept), weights) for _ in rows))
    except OSError as error:
        raise InputError(
            f"the temporary folder cannot hold {size / 2**20:,.0f} MB of results: {error.strerror}"
        ) from None


def value_books(
    books: Sequence[tuple[Sequence[Policy], Basis]],
    *,
    workers: Workers = _HERE,
    progress: Callable[[float], None] = lambda done: None,
) -> list[PortfolioResult]:
    """Several versions of a portfolio, such as its stresses, in one run: by scenario only, with nothing by policy.

    Bases with the same seed draw the same random numbers. A book that repeats another is valued once.
    Tail sampling aims them all at the first book's tail.
    """
    books = aimed_alike(books, aimed_basis(*books[0]).scenarios)
    firsts = [books.index(book) for book in books]
    sums = {at: _Sums(*books[at]) for at in firsts}
    fast = workers.compiles(sum(policy_steps(each.policies, each.basis) for each in sums.values()))
    # One book after another, so that each market's scenarios stay in the cache while they are needed.
    parts = [(book, rows) for book in sums.values() for rows in chunk_rows(book.policies, book.basis)]
    chunks = (Chunk([book.policies[at] for at in rows], book.basis, fast=fast, by_policy=False) for book, rows in parts)
    for (book, _), values in zip(parts, workers.map(value_chunk, chunks), strict=True):
        book.add(values)
        progress(1 / len(parts))
    return [sums[at].result({}) for at in firsts]


def aimed_basis(policies: Sequence[Policy], basis: Basis) -> Basis:
    """Under tail sampling, the basis with its scenarios aimed at the portfolio's tail."""
    if not basis.scenarios.needs_aim:
        return basis
    checked_steps(policies, basis)
    return aimed(
        policies, basis, lambda *book: value_books([book], workers=Workers(fast=False))[0].by_scenario["result"]
    )


def with_shares(
    result: PortfolioResult, workers: Workers = _HERE, progress: Callable[[float], None] = lambda done: None
) -> PortfolioResult:
    """Add each policy's shares of the CTEs, by a second pass over the tail scenarios alone."""
    if "cte_share" in result.by_policy or not result.basis.has_tails:
        return result
    weights, rows = _tail_weights(result), chunk_rows(result.policies, result.basis)
    paths = np.flatnonzero(weights.any(axis=0))
    tail = Tail(paths, weights[:, paths], None if result.worst_steps is None else result.worst_steps[paths])
    fast = workers.compiles(policy_steps(result.policies, result.basis))
    tasks = ((Chunk([result.policies[at] for at in each], result.basis, fast=fast), tail) for each in rows)
    return _shared(result, rows, workers.map(tail_shares, tasks), progress)


def _first_pass(
    policies: Sequence[Policy],
    rows: list[list[int]],
    basis: Basis,
    greeks: bool,
    workers: Workers,
    progress: Callable[[float], None],
    kept: IO[bytes] | None,
) -> PortfolioResult:
    by_policy: dict[str, Array] = defaultdict(lambda: np.empty(len(policies)))
    sums = _Sums(policies, basis)
    chunks = (
        Chunk([policies[at] for at in each], basis, greeks, kept is not None, bool(workers.fast)) for each in rows
    )
    for each, values in zip(rows, workers.map(value_chunk, chunks), strict=True):
        places = np.array(each)
        for name, column in values.by_policy.items():
            by_policy[name][places] = column
        sums.add(values)
        if kept is not None and values.net is not None:
            np.save(kept, values.net)
        progress(len(each) / len(policies))
    return sums.result(dict(by_policy))


class _Sums:
    """The chunks of a portfolio, added up within each scenario."""

    def __init__(self, policies: Sequence[Policy], basis: Basis) -> None:
        self.policies, self.basis = policies, basis
        steps, paths = checked_steps(policies, basis), basis.scenarios.paths
        self.totals = np.zeros((len(MEANS), paths))
        self.deficiency = np.zeros((steps + 1 if basis.takes_greatest else 0, paths))  # from today's, which is 0

    def add(self, values: ChunkValues) -> None:
        self.totals += values.by_scenario
        steps = len(values.deficiency)
        self.deficiency[1 : steps + 1] += values.deficiency
        self.deficiency[steps + 1 :] += values.deficiency[-1:]

    def result(self, by_policy: dict[str, Array]) -> PortfolioResult:
        by_scenario, greatest = dict(zip(MEANS, self.totals, strict=True)), self.basis.takes_greatest
        by_scenario["result"] = self.deficiency.max(axis=0) if greatest else by_scenario["net"]
        # Expenses come last, and only in a book that has any, so that no other column moves.
        has_expenses = any(policy.contract.expense for policy in self.policies)
        for figures in (by_scenario, by_policy):
            last = {name: figures.pop(name) for name in _EXPENSES if name in figures}
            figures |= last if has_expenses else {}
        worst_steps = self.deficiency.argmax(axis=0) if greatest else None
        return PortfolioResult(self.policies, self.basis, by_policy, by_scenario, worst_steps)


def _tail_weights(result: PortfolioResult) -> Array:
    outcomes, weights = result.by_scenario["result"], result.basis.scenarios.weights
    return np.array([risk.tail_weights(outcomes, level, weights) for level in result.basis.levels])


def _shared(
    result: PortfolioResult,
    rows: list[list[int]],
    shares: Iterable[Array],
    progress: Callable[[float], None] = lambda done: None,
) -> PortfolioResult:
    parts = np.empty((len(result.policies), 2))
    for each, part in zip(rows, shares, strict=True):
        parts[each] = part
        progress(len(each) / len(parts))
    by_policy = result.by_policy | {"cte_share": parts[:, 0], "capital_cte_share": parts[:, 1]}
    by_policy |= {name: by_policy.pop(name) for name in (*GREEKS, *_EXPENSES) if name in by_policy}
    return replace(result, by_policy=by_policy)


def chunk_rows(policies: Sequence[Policy], basis: Basis) -> list[list[int]]:
    """Like policies of like terms go together, so that few steps are wasted on those that have matured.

    The longest comes first, so that the scenarios and prices that it leaves in the cache serve the rest.
    """
    kinds: dict[Hashable, list[int]] = {}
    for at in np.argsort([-policy.contract.term for policy in policies], kind="stable").tolist():
        kinds.setdefault(batch_key(policies[at].contract), []).append(at)
    order = list(chain.from_iterable(kinds.values()))
    paths = basis.scenarios.paths
    size = 4 * CHUNK_POLICIES if paths <= _FEW_PATHS else max(1, min(CHUNK_POLICIES, _CHUNK_VALUES // paths))
    return [order[first : first + size] for first in range(0, len(order), size)]


def checked_steps(policies: Sequence[Policy], basis: Basis) -> int:
    scenarios = basis.scenarios
    if not policies:
        raise InputError("there are no policies")
    for policy in policies:
        basis.check(policy)
    term = max(policy.contract.term for policy in policies)
    if scenarios.paths > MAX_PORTFOLIO_PATHS:
        raise RangeError(f"paths must be at most {MAX_PORTFOLIO_PATHS:,} for a portfolio, got {scenarios.paths:,}")
    scenarios.check_work(term)
    steps = scenarios.steps(term)
    if basis.takes_greatest and steps * scenarios.paths > MAX_DEFICIENCY_VALUES:
        most = MAX_DEFICIENCY_VALUES // steps
        raise RangeError(
            f"the greatest deficiency over {steps:,} steps takes at most {most:,} paths, got {scenarios.paths:,}"
        )
    return steps
