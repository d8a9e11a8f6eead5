"""Where the policies are in a table: its header, the unit of each column, and rows that are not policies."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal

from xlcalc.cells import Cell, label_key
from xlcalc.cells.columns import in_unit, text_of
from xlcalc.cells.headings import Heading
from xlcalc.cells.notes import listed, note
from xlcalc.cells.records import Problems
from xlcalc.cells.rows import Percentage, Row, Rows
from xlcalc.cells.typed_numbers import EITHER_MARK
from xlcalc.domains import Domain
from xlcalc.errors import InputError, did_you_mean
from xlcalc.valuation.portfolio.policies import MAX_FUNDS

NAMES = ("id", "policy_id", "policy", "name")
DATES = ("birth_date", "issue_date", "maturity_date", "valuation_date")
FUNDS = range(1, MAX_FUNDS + 1)

_GAN_AND_VALDEZ = {
    "recordid": "id",
    "survivorship": "policies",
    "gender": "sex",
    "producttype": "product_code",
    "matdate": "maturity_date",
    "currentdate": "valuation_date",
    "basefee": "base_charge",
    "riderfee": "rider_charge",
    "rolluprate": "rollup",
    "gbamt": "guarantee",
    "gmwbbalance": "withdrawal_balance",
    "wbwithdrawalrate": "withdrawal_rate",
    "withdrawal": "withdrawn",
    **{f"fundvalue{number}": f"fund_{number}" for number in FUNDS},
    **{f"fundfee{number}": f"fund_charge_{number}" for number in FUNDS},
    **{f"fundnum{number}": f"fund_number_{number}" for number in FUNDS},
}
_YEARS = ("age", "term", "duration", "renewal", "first_renewal")
_TOTAL = re.compile("tot|sum", re.IGNORECASE)  # a quick test that few names pass
_AMOUNT = re.compile(r"fund(_[0-9]+)?|guarantee|annual_premium|withdrawal_balance|withdrawn")
_SHARE = re.compile(r".*(charge(_[0-9]+)?|rate|ratio|multiplier)|rollup|lapse|improvement")


@dataclass(frozen=True)
class PolicyRows:
    source: Rows
    titles: Sequence[Cell]
    """The user's headings."""
    labels: list[str | None]
    """Ours for each; "" for a column that is passed over, and None where there is no heading."""
    body: list[Row]

    def positions(self, labels: Iterable[str]) -> list[int]:
        return [self.labels.index(label) for label in labels if label in self.labels]

    def number(self, at: int, cell: Cell) -> Cell:
        """A cell of some column as the number that it spells, unless that column holds names or dates."""
        label = self.labels[at] if at < len(self.labels) else None
        if label in (None, *NAMES, *DATES) or not self.source.is_file:
            return cell
        return self.source.number(str(label), cell, whole=True)


def policy_rows(rows: Rows, columns: Mapping[str, str], known: Iterable[str]) -> PolicyRows:
    """`columns` maps the user's headings to the `known` labels, or to "" to pass a column over."""
    canonical = {label_key(name): name for name in known}
    mapping = {label_key(theirs): ours for theirs, ours in columns.items()}

    def labels_of(titles: Sequence[Cell]) -> list[str | None]:
        keys = [None if title is None else label_key(str(title)) for title in titles]
        renamed = (_GAN_AND_VALDEZ if {"producttype", "gbamt"} <= set(keys) else {}) | mapping
        labels = [key and canonical.get(label_key(renamed.get(key, key)), renamed.get(key)) for key in keys]
        return [
            canonical.get(_without_unit(Heading(str(title)))) if label is None and title is not None else label
            for title, label in zip(titles, labels, strict=True)
        ]

    header, body = rows.under_header(
        lambda cells: sum(map(bool, labels_of(cells))) > 1,
        "policies has no row of labels, such as fund and term; in a file, --map your columns or choose its --sheet",
    )
    titles, labels = header.cells, labels_of(header.cells)
    if absent := [theirs for theirs in columns if label_key(theirs) not in (label_key(str(t)) for t in titles)]:
        raise InputError(f'there is no column "{absent[0]}"{did_you_mean(absent[0], map(str, titles))}')
    if unknown := [str(title) for title, label in zip(titles, labels, strict=True) if title and label is None]:
        raise InputError(
            f"policies row {header.number} has headings that are not labels: {', '.join(unknown)}"
            f"{did_you_mean(unknown[0], canonical.values()) or ';'} In a file, --map or --ignore such a column"
        )
    if not body:
        raise InputError("there are no policies under the header")
    if titles[0] is None and [text_of(row.cells[0]) for row in body] in (
        [str(at + first) for at in range(len(body))] for first in (0, 1)
    ):
        note("passed over the first column, which numbers the rows")
        labels[0] = ""
    if rows.decimal_mark == EITHER_MARK:  # no age or term is in thousands, so 60.125 shows the mark
        spans = (str(row.cell(at)) for at, label in enumerate(labels) if label in _YEARS for row in body)
        if any(re.fullmatch(r"[0-9]+\.[0-9]{3}", span) for span in spans):
            rows = replace(rows, decimal_mark=".")
    table = PolicyRows(rows, titles, labels, body)
    for at, label in enumerate(labels):
        if label:
            table = _in_our_unit(table, at, label, Heading(str(titles[at])))
    return table


def _without_unit(heading: Heading) -> str:
    """The key of a label with its unit after it, as in "charge (%)" or "term in months"."""
    name = re.sub(
        r"[ _(\[]+(in[ _])?(years|yrs|months|mths|[$£€]?'?000'?s?|[$£€]k?|thousands)[)\]]?$", "", heading.text
    )
    return Heading(name).key


def _in_our_unit(table: PolicyRows, at: int, label: str, heading: Heading) -> PolicyRows:
    is_share = bool(_SHARE.fullmatch(label))
    if (is_share or label == "annual_premium") and heading.is_within_year:
        raise InputError(f'{label} is yearly, so it cannot be read from "{heading}"')
    if heading.per > 1 and _AMOUNT.fullmatch(label):
        raise InputError(f'{label} is an amount, so it cannot be read from "{heading}"')
    per_year = heading.per_year if label in _YEARS else 1
    times = heading.times if _AMOUNT.fullmatch(label) else 1
    if per_year == times == 1 and not (is_share and heading.per > 1):
        return table
    numbers = {place: number for place, row in enumerate(table.body) if (number := _number(table, row, at)) is not None}
    if is_share:
        usual = Domain(0, 2.5 if label.endswith(("ratio", "multiplier")) else 0.2 if "charge" not in label else 0.05)
        try:
            converted = in_unit(list(numbers.values()), heading, usual, is_file=table.source.is_file)
        except InputError as error:
            raise InputError(f"{str(error).partition(';')[0]}; write each with its % sign, or take % out") from None
    else:
        note(f"converted {heading} to {'years' if times == 1 else 'whole amounts'}")
        converted = [float(Decimal(repr(number)) * times) / per_year for number in numbers.values()]
    body = list(table.body)
    for place, number in zip(numbers, converted, strict=True):
        row = body[place]
        body[place] = Row(row.number, [*row.cells[:at], number, *row.cells[at + 1 :]])
    return PolicyRows(table.source, table.titles, table.labels, body)


def _number(table: PolicyRows, row: Row, at: int) -> float | None:
    """None if the cell is no number. That is reported when its row is read."""
    with suppress(InputError):
        if isinstance(number := table.source.number("", cell := row.cell(at), whole=True), float | int):
            return Percentage(number) if isinstance(cell, Percentage) or "%" in str(cell) else float(number)
    return None


def without_totals(table: PolicyRows, problems: Problems) -> list[Row]:
    """The rows that are policies. One of totals is a problem, since it would count every policy twice."""
    names = table.positions(NAMES)
    words = [at for at, label in enumerate(table.labels) if label in ("", *NAMES)]
    kept: list[Row] = []
    start = 0  # of the rows since the last total
    if names and all(_is_plain_name(row.cell(at)) for at in words for row in table.body):
        return list(table.body)
    for row in table.body:
        texts = [cell for at in words if isinstance(cell := row.cell(at), str)]
        title = next((text for text in texts if _TOTAL.search(text) and Heading(text).is_total), None)
        is_named = any(row.cell(at) is not None for at in names)
        is_unnamed = not is_named and (
            any(kept[-1].cell(at) for at in names) if kept and names else row is table.body[-1]
        )
        if title is not None or is_unnamed:
            adds_up = any(_adds_up(table, row, above) for above in (kept, kept[start:], table.body[1:] * (not kept)))
            is_sparse = bool(kept) and len(row.filled) + bool(names and not is_named) < len(kept[-1].filled)
            if title is not None:
                is_total = adds_up or is_sparse or (Heading(title).is_summary and title in map(row.cell, names))
            else:
                is_total = adds_up and (bool(names) or is_sparse) and len(kept) > 1
            if is_total:
                what = "it" if title is None else f'"{title}"'
                fault = f"{what} looks like a row of totals, which would count every policy twice; remove it"
                problems.add(f"policies row {row.number}", InputError(fault))
                start = len(kept)
                continue
            if (title is not None and title in map(row.cell, names)) or (adds_up and len(kept) > 1):
                note(f"row {row.number} is valued as a policy; if it is a row of totals, remove it")
        kept.append(row)
    return kept


def _is_plain_name(cell: Cell) -> bool:
    return cell is not None and not (isinstance(cell, str) and _TOTAL.search(cell))


def _adds_up(table: PolicyRows, row: Row, others: Sequence[Row]) -> bool:
    """Whether a row's fund, or else its first amount, is the sum of others, plain or weighted, to within rounding."""
    amounts = [at for at, label in enumerate(table.labels) if label and _AMOUNT.fullmatch(label)]
    amounts.sort(key=lambda at: not str(table.labels[at]).startswith("fund"))
    at, total = next(((at, total) for at in amounts if (total := _number(table, row, at))), (0, None))
    if total is None or not others or (len(others) > 10_000 and row is not table.body[-1] and row is not table.body[0]):
        return False
    values = [_number(table, other, at) or 0.0 for other in others]
    sums = [sum(values)]
    for count in table.positions(["policies"]):
        sums.append(
            sum(value * (_number(table, other, count) or 0) for value, other in zip(values, others, strict=True))
        )
    return any(abs(total - each) <= 1e-3 * total for each in sums)


def note_repeated(names: Iterable[str]) -> None:
    if repeated := [f'"{name}"' for name, count in Counter(names).items() if count > 1]:
        note(f"more than one row has the id {listed(repeated, 5)}; every row is valued")
