"""Table results that several functions share."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from xlcalc import risk
from xlcalc.arrays import Array
from xlcalc.markets.fitting import Fit

Table = list[list[Any]]


@dataclass(frozen=True)
class NamedFigures:
    """A long table with a name and some figures in each row. It turns into cells sooner than a list of rows does."""

    headings: Sequence[str]
    names: Sequence[str]
    figures: Array
    """(columns, rows)."""


def records_table(records: Sequence[Any]) -> Table:
    """A row for each dataclass, under the names of its fields."""
    return [[each.name.replace("_", " ") for each in fields(records[0])], *map(list, map(astuple, records))]


def estimates_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """An estimate fills a cell with its value, and the next ones if they are headed lower, upper or standard error."""
    table: Table = [list(headings)]
    for row in rows:
        table.append(cells := [])
        for item in row:
            if not isinstance(item, risk.Estimate):
                cells.append(item)
                continue
            cells.append(item.value)
            for heading in headings[len(cells) :]:
                if heading in ("lower", "upper"):
                    cells.append("too few values" if (bound := getattr(item, heading)) is None else bound)
                elif heading.endswith("standard error"):
                    cells.append(item.standard_error)
                else:
                    break
    return table


def summary_table(
    sample: ArrayLike, levels: Sequence[float], confidence: float, weights: risk.Weights | None = None
) -> Table:
    """The mean, then the quantile at each level, then the CTE at each level."""
    rows = [
        ("mean", None, risk.mean_estimate(sample, confidence, weights)),
        *(("quantile", level, risk.quantile_estimate(sample, level, confidence, weights)) for level in levels),
        *(("CTE", level, risk.cte_estimate(sample, level, confidence, weights)) for level in levels),
    ]
    return estimates_table(["measure", "level", "estimate", "lower", "upper", "standard error"], rows)


def fit_table(fit: Fit[Any]) -> Table:
    """With no headings, so that its first rows are named assumptions."""
    quality = {"log-likelihood": fit.log_likelihood, "AIC": fit.aic, "BIC": fit.bic, "observations": fit.observations}
    return [[name, value] for name, value in (asdict(fit.model) | quality).items()]
